#pragma once

#include <optional>
#include <vector>

std::optional<double> median(std::vector<double> values);
