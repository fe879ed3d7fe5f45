#include "learner.hpp"

#include <ATen/core/ivalue.h>
// In C++20, clang can read LibTorch's other headers only after that one.
#include <ATen/ATen.h>
#include <ATen/Parallel.h>

namespace tb::tools {
namespace {

using at::Tensor;
using Kind = learned::Network::Kind;

constexpr double kLongestGradient = 1;
constexpr double kRidge = 1e-6;

/// Shares the memory.
Tensor view_of(const std::vector<float>& values, at::IntArrayRef shape = {-1}) {
  return at::from_blob(const_cast<float*>(values.data()), {std::ssize(values)}).view(shape);
}

std::vector<float> values_of(const Tensor& tensor) {
  const Tensor packed = tensor.detach().to(at::kFloat).contiguous();
  return {packed.data_ptr<float>(), packed.data_ptr<float>() + packed.numel()};
}

/// With its weight decay apart from the gradient, as in AdamW.
void adam(const Tensor& gradient, const Lesson& lesson, Optimiser& it) {
  it.momentum.resize(it.weights.size());
  it.power.resize(it.weights.size());
  ++it.updates;
  const Tensor momentum =
      view_of(it.momentum).lerp_(gradient, 0.1) / (1 - std::pow(0.9, it.updates));
  const Tensor power =
      view_of(it.power).lerp_(gradient.square(), 0.001) / (1 - std::pow(0.999, it.updates));
  view_of(it.weights)
      .mul_(1 - (lesson.learning_rate * lesson.weight_decay))
      .addcdiv_(momentum, power.sqrt() + 1e-8, -lesson.learning_rate);
}

}  // namespace

struct Learner::Graph {
  learned::Network network;
  int inputs;
  int outputs;
  std::vector<std::array<int, 2>> shapes = network.shapes(inputs, outputs);
  Tensor state{};

  [[nodiscard]] Tensor terms_of(const Batch& batch) const {
    Tensor x = view_of(batch.inputs, {batch.steps, batch.lanes, inputs});
    if (network.kind != Kind::kPolynomial) return x;
    std::vector<Tensor> terms = x.unbind(2);
    for (const auto& [left, right] : learned::products(inputs, network.layers)) {
      terms.push_back(terms[left] * terms[right]);
    }
    return at::stack(terms, 2);
  }

  Tensor forward(const Batch& batch, const Tensor& weights) {
    std::vector<std::int64_t> sizes;
    for (const auto& [rows, columns] : shapes) sizes.push_back(std::int64_t{rows} * columns);
    std::vector<Tensor> parts = weights.split_with_sizes(sizes);
    const std::size_t head = parts.size() - 2;
    for (std::size_t i = 0; i < parts.size(); ++i) {
      const bool is_matrix = network.kind == Kind::kGru && i < head ? i % 4 < 2 : i % 2 == 0;
      if (is_matrix) parts[i] = parts[i].view({shapes[i][0], shapes[i][1]});
    }
    Tensor x = terms_of(batch);
    if (network.kind == Kind::kGru) {
      if (!state.defined() || state.size(1) != batch.lanes) {
        state = at::zeros({network.layers, batch.lanes, network.hidden});
      }
      state = state.detach() * view_of(batch.continues, {1, batch.lanes, 1});
      std::tie(x, state) = at::gru(x, state, at::TensorList(parts).slice(0, head), true,
                                   network.layers, 0, false, false, false);
    } else {
      for (std::size_t i = 0; i < head; i += 2) x = at::linear(x, parts[i], parts[i + 1]).tanh();
    }
    return at::linear(x, parts[head], parts[head + 1]);
  }
};

Learner::Learner(const learned::Network& network, int inputs, int outputs)
    : graph_(new Graph{network, inputs, outputs}) {
  at::set_num_threads(1);  // more gain little at these sizes, and would change the sums
}

Learner::~Learner() = default;

// The focal loss is the mean of (1 - exp(-z^2 / 2))^gamma (log variance + z^2) / 2. No gradient
// goes through its first factor: where the second is negative, that would reward larger errors.
double Learner::learn(const Batch& batch, const Lesson& lesson, Optimiser& optimiser) {
  const Tensor weights = view_of(optimiser.weights).clone().set_requires_grad(true);
  const std::vector<Tensor> heads = graph_->forward(batch, weights).chunk(2, 2);
  const Tensor targets = view_of(batch.targets, heads[0].sizes());
  const Tensor scored = targets.isfinite().to(at::kFloat);
  const Tensor share = scored / scored.sum().clamp_min(1);
  const float limit = learned::Network::kLogVarianceLimit;
  const Tensor log_variance = heads[1].clamp(-limit, limit);
  const Tensor z_squared = (targets.nan_to_num() - heads[0]).square() * (-log_variance).exp();
  const Tensor losses = 0.5 * share * (log_variance + z_squared);
  (losses * (1 - (-0.5 * z_squared.detach()).exp()).pow(lesson.focal_gamma)).sum().backward();

  const auto length = weights.grad().norm().item<double>();
  adam(weights.grad() * (kLongestGradient / std::max(length, kLongestGradient)), lesson, optimiser);
  return losses.sum().item<double>();
}

std::vector<float> Learner::predict(const Batch& batch, const std::vector<float>& weights) {
  return values_of(graph_->forward(batch, view_of(weights)));
}

std::vector<float> Learner::least_squares(const Batch& batch) {
  const Tensor terms = graph_->terms_of(batch).flatten(0, 1).to(at::kDouble);
  const Tensor all = at::cat({terms, at::ones({terms.size(0), 1}, at::kDouble)}, 1);
  const std::int64_t outputs = graph_->outputs;
  const Tensor head = at::zeros({2 * outputs, all.size(1)}, at::kDouble);
  for (std::int64_t i = 0; i < outputs; ++i) {
    const Tensor targets = view_of(batch.targets, {-1, outputs}).select(1, i).to(at::kDouble);
    const Tensor rows = targets.isfinite().nonzero().flatten();
    const Tensor A = all.index_select(0, rows);
    const Tensor y = targets.index_select(0, rows);
    const Tensor ridge = kRidge * static_cast<double>(A.size(0)) * at::eye(A.size(1), at::kDouble);
    head[i].copy_(at::linalg_solve(A.t().mm(A) + ridge, A.t().mv(y)));
    head[outputs + i][-1].copy_((A.mv(head[i]) - y).square().mean().clamp_min(1e-6).log());
  }
  return values_of(at::cat({head.slice(1, 0, -1).flatten(), head.select(1, -1)}));
}

}  // namespace tb::tools
