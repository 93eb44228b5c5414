#include <stddef.h>

unsigned checksum(const unsigned char *bytes, size_t length) {
  unsigned sum = 0;
  for (size_t at = 0; at < length; at++) sum += bytes[at];
  return sum;
}
