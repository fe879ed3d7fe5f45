#include <tb/samples.hpp>

#include "flight.hpp"

namespace tb::test {
namespace {

/// Expects three of a kind to have independent noise, and the first to be as it is alone.
template <class M>
void expect_independent(const std::string& kind, double (*value)(const M&)) {
  const std::string still = "duration = 100\nwait = 200\nsensors = ";
  Flight alone(still + "['" + kind + "0']");
  const auto& lone = alone.collect<M>(kind + "0");
  alone.fly();
  Flight flight(still + "['" + kind + "2', '" + kind + "1', '" + kind + "0', 'airspeed0']");
  std::vector<const std::vector<M>*> twins;
  for (const char* number : {"0", "1", "2"}) twins.push_back(&flight.collect<M>(kind + number));
  flight.fly();

  ASSERT_EQ(lone.size(), twins[0]->size());
  EXPECT_EQ(value(lone.back()), value(twins[0]->back())) << kind;
  // Of the steps between samples, once the legs have settled.
  const auto steps = [&](const std::vector<M>& samples) {
    Eigen::VectorXd all(400);
    for (Eigen::Index i = 0; i < all.size(); ++i)
      all[i] = value(samples.rbegin()[i]) - value(samples.rbegin()[i + 1]);
    return all.normalized();
  };
  for (std::size_t i = 0; i < 3; ++i) {
    EXPECT_GT(steps(*twins[i]).norm(), 0.99) << kind;
    EXPECT_LT(std::abs(steps(*twins[i]).dot(steps(*twins[(i + 1) % 3]))), 0.25) << kind;
  }
}

TEST(SimulatedTwins, EachHasItsOwnErrorsAndChangesNoOther) {
  expect_independent<Imu>("imu", [](const Imu& it) { return it.gyro_radps[2]; });
  expect_independent<Gnss>("gnss", [](const Gnss& it) { return it.altitude_m; });
  expect_independent<Baro>("baro", [](const Baro& it) { return it.pressure_pa; });
  expect_independent<Mag>("mag", [](const Mag& it) { return it.field_tesla[0]; });
}

}  // namespace
}  // namespace tb::test
