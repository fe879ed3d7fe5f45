#pragma once

#include <tb/learned.hpp>
#include <tb/random.hpp>

namespace tb::test {

/// Random weights. The inputs a, b and c were trained from -2 to 2; the outputs are y and z.
inline learned::ModelFile random_model(const learned::Network& network) {
  learned::ModelFile model{network, 10};
  for (const char* name : {"a", "b", "c"}) model.inputs.push_back({{name, "m"}, 0, 1, -2, 2});
  for (const char* name : {"y", "z"}) model.outputs.push_back({{name, "s"}, 0, 1, -2, 2});
  Random random(1);
  model.weights.resize(network.weight_count(3, 2));
  for (float& weight : model.weights) weight = static_cast<float>(random.uniform(-0.3, 0.3));
  return model;
}

}  // namespace tb::test
