#include <cstdio>
#include <cstdlib>

#include "stats/median.h"

int main(int argc, char** argv) {
  std::vector<double> values;
  for (int i = 1; i < argc; i++) values.push_back(std::atof(argv[i]));
  if (auto result = median(values)) {
    std::printf("%g\n", *result);
    return 0;
  }
  std::fputs("usage: median NUMBER...\n", stderr);
  return 2;
}
