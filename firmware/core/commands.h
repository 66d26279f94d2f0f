/* The sequenced commands: what each may do in which state. */
#ifndef TRIGLIDE_COMMANDS_H
#define TRIGLIDE_COMMANDS_H

#include <stdint.h>

void command_run(uint8_t type, const void *payload, uint8_t length);

#endif
