#pragma once

#include <tb/random.hpp>

#include "../common/plan.hpp"
#include "recipe.hpp"

namespace tb::tools {

/// The examples of one run, or of a piece of it.
struct Flight {
  std::string name;
  std::string scenario;
  /// Runs of one scenario and seed under several strategies share it, and are never split.
  std::size_t group = 0;
  std::vector<double> times_s{};
  std::vector<double> values{};  ///< A row for each time: the inputs, then the targets.

  [[nodiscard]] std::size_t size() const { return times_s.size(); }
  [[nodiscard]] std::span<const double> row(std::size_t i) const {
    return std::span(values).subspan(i * (values.size() / size()), values.size() / size());
  }
  [[nodiscard]] Flight part(std::size_t first, std::size_t end) const;
};
using Flights = std::vector<Flight>;

struct Examples {
  learned::Quantities inputs;
  learned::Quantities targets;
  double rate_hz = 0;
  Flights training{};
  Flights validation{};  ///< Decides when to stop.
  Flights test{};        ///< Decides nothing.
  std::string fingerprint{};

  [[nodiscard]] const Flights& scored() const { return test.empty() ? validation : test; }
};

/// Makes the runs that `folder` does not hold yet, reads their examples, and splits them.
Examples gather(const Recipe& recipe, const Study& study, const std::vector<Case>& cases,
                const fs::path& command, const fs::path& folder, int jobs);

/// That share of the rows, as one block that starts anywhere and may wrap around.
Flights block_of(const Flights& flights, double share, Random& random);

/// The numbers below `count`, in any order.
std::vector<std::size_t> shuffled(std::size_t count, Random& random);

}  // namespace tb::tools
