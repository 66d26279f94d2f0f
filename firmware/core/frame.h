/* Frames: type, sequence number, payload and CRC-16, COBS-encoded between zero bytes. */
#ifndef TRIGLIDE_FRAME_H
#define TRIGLIDE_FRAME_H

#include <stdbool.h>
#include <stdint.h>

#define FRAME_HEADER 2
#define FRAME_CRC 2
#define FRAME_MAX 120 /* decoded */
#define FRAME_OVERHEAD (FRAME_HEADER + FRAME_CRC + 3)

enum frame_result { FRAME_PENDING, FRAME_GOOD, FRAME_BAD };

/* All zeros is a reader that waits for its first frame. */
struct frame_reader {
    uint8_t body[FRAME_MAX];
    uint8_t payload_length; /* of the good frame just ended */
    uint8_t length;
    uint8_t run; /* bytes left before the next COBS code */
    uint16_t crc;
    bool started;
    bool overflowed;
};

enum frame_result frame_read(struct frame_reader *reader, uint8_t byte);

/* Encode into `out`, which holds `length` + FRAME_OVERHEAD bytes; return that size. */
uint8_t frame_write(uint8_t *out, uint8_t type, uint8_t sequence, const void *payload,
                    uint8_t length);

#endif
