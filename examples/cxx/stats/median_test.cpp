#include "stats/median.h"

#include <cassert>

int main() {
  assert(!median({}));
  assert(median({3, 1, 2}) == 2);
  assert(median({4, 1, 3, 2}) == 2.5);
}
