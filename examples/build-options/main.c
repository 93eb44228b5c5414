#include <stdio.h>

#ifndef SANITIZER
#define SANITIZER "none"
#endif

#ifdef NDEBUG
#define MODE "release"
#else
#define MODE "debug"
#endif

const char *product(void);

int main(void) {
  printf("product=%s mode=%s sanitizer=%s flag=%d\n", product(), MODE, SANITIZER, FLAG);
  return 0;
}
