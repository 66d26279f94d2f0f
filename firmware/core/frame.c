#include "frame.h"

#include <string.h>

#define CRC_START 0xFFFF

/* Polynomial 0x1021, a byte at a time and without a table. */
static uint16_t crc_add(uint16_t crc, uint8_t byte)
{
    uint8_t top = (uint8_t)(crc >> 8) ^ byte;
    top ^= top >> 4;
    uint8_t high = (uint8_t)crc ^ (uint8_t)(top << 4) ^ (uint8_t)(top >> 3);
    uint8_t low = (uint8_t)(top << 5) ^ top;
    return (uint16_t)((uint16_t)high << 8 | low);
}

static void keep(struct frame_reader *reader, uint8_t byte)
{
    if (reader->length == FRAME_MAX) {
        reader->overflowed = true;
        return;
    }
    reader->body[reader->length++] = byte;
    reader->crc = crc_add(reader->crc, byte);
}

static enum frame_result end(struct frame_reader *reader)
{
    if (!reader->started)
        return FRAME_PENDING;
    reader->started = false;
    /* A message followed by its own CRC, high byte first, has a CRC of zero. */
    if (reader->overflowed || reader->run || reader->crc ||
        reader->length < FRAME_HEADER + FRAME_CRC)
        return FRAME_BAD;
    reader->payload_length = (uint8_t)(reader->length - FRAME_HEADER - FRAME_CRC);
    return FRAME_GOOD;
}

enum frame_result frame_read(struct frame_reader *reader, uint8_t byte)
{
    if (byte == 0)
        return end(reader);
    if (!reader->started) {
        reader->started = true;
        reader->overflowed = false;
        reader->length = 0;
        reader->crc = CRC_START;
        reader->run = byte;
    } else if (reader->run == 0) {
        keep(reader, 0);
        reader->run = byte;
    } else {
        keep(reader, byte);
    }
    reader->run--;
    return FRAME_PENDING;
}

uint8_t frame_write(uint8_t *out, uint8_t type, uint8_t sequence, const void *payload,
                    uint8_t length)
{
    uint8_t *body = out + 2;
    uint8_t size = (uint8_t)(length + FRAME_HEADER);
    body[0] = type;
    body[1] = sequence;
    memcpy(body + FRAME_HEADER, payload, length);

    uint16_t crc = CRC_START;
    for (uint8_t i = 0; i < size; i++)
        crc = crc_add(crc, body[i]);
    body[size++] = (uint8_t)(crc >> 8);
    body[size++] = (uint8_t)crc;
    body[size] = 0;

    /* COBS in place: each zero becomes the distance to the next. */
    uint8_t *code = out + 1;
    for (uint8_t *at = body; at <= body + size; at++) {
        if (*at == 0) {
            *code = (uint8_t)(at - code);
            code = at;
        }
    }
    out[0] = 0;
    return (uint8_t)(length + FRAME_OVERHEAD);
}
