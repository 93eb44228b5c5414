#include <stdio.h>

int main(void) {
  puts("the server's admin tool");
  return 0;
}
