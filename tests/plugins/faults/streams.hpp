#pragma once

#include <gmock/gmock.h>

#include <tb/injection.hpp>

#include "support/rig.hpp"

namespace tb::test {

/// Ten samples a second, from 100 s on, as `make` gives them from the seconds since then.
template <class Make>
auto stream(int count, Make make) {
  std::vector<decltype(make(0.0))> samples;
  for (int i = 0; i < count; ++i) {
    samples.push_back(make(i / 10.0));
    samples.back().time_ns = ms(100'000 + (100 * i));
  }
  return samples;
}

/// What comes out of one injector, whose table has those `keys`.
template <class M>
std::vector<M> injected(const std::string& channel, const std::vector<M>& samples,
                        const std::string& keys, int seed = 0) {
  Rig rig("[fault.it]\nchannel = '" + channel + "'\n" + keys);
  const auto& out = rig.set("run.seed=" + std::to_string(seed))
                        .feed(channel, samples)
                        .template collect<M>(channel);
  const kernel::Outcome outcome = rig.run();
  EXPECT_EQ(outcome.failure, "");
  EXPECT_THAT(outcome.warnings, testing::IsEmpty());
  return out;
}

}  // namespace tb::test
