#include <Eigen/Core>
#include <tb/learned.hpp>

namespace tb::learned {
namespace {

using Vector = Eigen::VectorXf;
using Weights = Eigen::Map<const Eigen::Matrix<float, -1, -1, Eigen::RowMajor>>;

constexpr double kRangeMargin = 0.1;
constexpr double kRateTolerance = 0.1;
constexpr int kPanel = 32;

// Eigen picks its instructions when it is compiled. The one loop that takes the time is also built
// for AVX2, and chosen when the plugin is loaded.
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_ADDRESS__)
#define TB_VECTORISED __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define TB_VECTORISED
#endif

/// y += W x, with W in column-major panels of kPanel rows, whose sums stay in registers.
TB_VECTORISED void add_product(const float* W, const float* x, Eigen::Index columns, float* y,
                               Eigen::Index rows) {
  for (const float* end = y + rows; y < end; y += kPanel) {
    std::array<float, kPanel> sums;
    std::copy_n(y, kPanel, sums.begin());
    for (Eigen::Index j = 0; j < columns; ++j, W += kPanel) {
#pragma GCC unroll 4
      for (int i = 0; i < kPanel; ++i) sums[i] += W[i] * x[j];
    }
    std::copy_n(sums.begin(), kPanel, y);
  }
}

/// W x + b, padded with zeros to whole panels.
class Affine {
 public:
  Affine(const Weights& W, const Weights& b)
      : bias_(Vector::Zero((W.rows() + kPanel - 1) / kPanel * kPanel)),
        result_(bias_),
        panels_(Eigen::MatrixXf::Zero(kPanel, bias_.size() / kPanel * W.cols())),
        columns_(W.cols()) {
    for (Eigen::Index row = 0; row < W.rows(); ++row) {
      bias_[row] = b(row, 0);
      panels_.row(row % kPanel).segment(row / kPanel * columns_, columns_) = W.row(row);
    }
  }

  Vector& operator()(const Vector& x) {
    result_ = bias_;
    add_product(panels_.data(), x.data(), columns_, result_.data(), result_.size());
    return result_;
  }

 private:
  Vector bias_;
  Vector result_;
  Eigen::MatrixXf panels_;
  Eigen::Index columns_;
};

/// r, z = sigmoid(a + b); n = tanh(a_n + r b_n); h <- n + z (h - n)
void update_gru(Vector& by_input, const Vector& by_state, Vector& state) {
  const Eigen::Index n = state.size();
  auto a = by_input.array();
  const auto b = by_state.array();
  a.head(2 * n) = 0.5F + (0.5F * (0.5F * (a.head(2 * n) + b.head(2 * n))).tanh());
  a.segment(2 * n, n) = (a.segment(2 * n, n) + (a.head(n) * b.segment(2 * n, n))).tanh();
  state.array() = a.segment(2 * n, n) + (a.segment(n, n) * (state.array() - a.segment(2 * n, n)));
}

/// Where `wanted` is among `offered`.
std::size_t place_of(const Quantity& wanted, const Quantities& offered, const std::string& lack) {
  Names names;
  for (const Quantity& it : offered) names.push_back(it.name);
  const std::size_t place = std::ranges::find(names, wanted.name) - names.begin();
  if (place == names.size()) {
    throw BadInput(lack + " '" + wanted.name + "', but only " + join(names, ", "));
  }
  if (offered[place].unit != wanted.unit) {
    throw BadInput("the model and the plugin give '" + wanted.name + "' different units: '" +
                   wanted.unit + "' and '" + offered[place].unit + "'");
  }
  return place;
}

}  // namespace

struct Predictor::Engine {
  ModelFile model;
  std::vector<std::size_t> input_places{};   ///< Among those that the plugin supplies.
  std::vector<std::size_t> output_places{};  ///< In the head.
  std::size_t supplied = model.inputs.size();
  std::size_t head_means = model.outputs.size();
  std::vector<std::array<int, 2>> pairs{};
  std::vector<Affine> affines{};
  std::vector<Vector> states{};
  Vector terms{};
  Prediction prediction{};

  const Vector& forward() {
    auto term = static_cast<Eigen::Index>(model.inputs.size());
    for (const auto& [left, right] : pairs) terms[term++] = terms[left] * terms[right];
    const Vector* x = &terms;
    auto affine = affines.begin();
    for (Vector& state : states) {
      Vector& by_input = (*affine++)(*x);
      if (model.network.kind == Network::Kind::kGru) {
        update_gru(by_input, (*affine++)(state), state);
      } else {
        state.array() = by_input.head(state.size()).array().tanh();
      }
      x = &state;
    }
    return (*affine)(*x);
  }
};

Predictor::Predictor(ModelFile model) : engine_(new Engine{std::move(model)}) {
  Engine& it = *engine_;
  const Network& network = it.model.network;
  const auto inputs = static_cast<int>(it.supplied);
  std::vector<Weights> matrices;
  const float* next = it.model.weights.data();
  for (const auto& [rows, columns] : network.shapes(inputs, static_cast<int>(it.head_means))) {
    next += matrices.emplace_back(next, rows, columns).size();
  }
  for (std::size_t i = 0; i < matrices.size(); i += 2) {
    if (network.kind == Network::Kind::kGru && i + 2 < matrices.size()) {
      it.affines.emplace_back(matrices[i], matrices[i + 2]);
      it.affines.emplace_back(matrices[i + 1], matrices[i + 3]);
      i += 2;
    } else {
      it.affines.emplace_back(matrices[i], matrices[i + 1]);
    }
  }
  if (network.kind == Network::Kind::kPolynomial) {
    it.pairs = products(inputs, network.layers);
  } else {
    it.states.assign(network.layers, Vector::Zero(network.hidden));
  }
  it.terms.resize(inputs + std::ssize(it.pairs));
  for (std::size_t i = 0; i < it.supplied; ++i) it.input_places.push_back(i);
  for (std::size_t i = 0; i < it.head_means; ++i) it.output_places.push_back(i);
  it.prediction.mean = it.prediction.variance = std::vector<double>(it.head_means);
}

Predictor::Predictor(const std::filesystem::path& path, const Quantities& inputs,
                     const Quantities& outputs, double rate_hz)
    : Predictor(ModelFile::load(path)) {
  Engine& it = *engine_;
  try {
    it.supplied = inputs.size();
    for (std::size_t i = 0; i < it.input_places.size(); ++i) {
      it.input_places[i] =
          place_of(it.model.inputs[i].quantity, inputs, "this plugin does not supply its input");
    }
    const std::vector<Variable> all = std::move(it.model.outputs);
    Quantities offered;
    for (const Variable& output : all) offered.push_back(output.quantity);
    it.model.outputs.clear();
    it.output_places.clear();
    for (const Quantity& output : outputs) {
      it.output_places.push_back(place_of(output, offered, "it does not predict"));
      it.model.outputs.push_back(all[it.output_places.back()]);
    }
    it.prediction.mean = it.prediction.variance = std::vector<double>(outputs.size());
    if (rate_hz > 0 && std::abs((rate_hz / it.model.rate_hz) - 1) > kRateTolerance) {
      std::string cause = "it was trained at ";
      append_fixed(cause, it.model.rate_hz, 1);
      append_fixed(cause += " Hz, but would run at ", rate_hz, 1);
      throw BadInput(cause + " Hz");
    }
  } catch (const BadInput& error) {
    throw BadInput(path.string() + " does not fit: " + error.what());
  }
}

Predictor::~Predictor() = default;

const Prediction& Predictor::step(std::span<const double> inputs) {
  Engine& it = *engine_;
  if (inputs.size() != it.supplied) throw std::logic_error("a model got too few or many inputs");
  Prediction& out = it.prediction;
  out.in_range = true;
  out.stray = {};
  for (std::size_t i = 0; i < it.input_places.size(); ++i) {
    const Variable& input = it.model.inputs[i];
    const double given = inputs[it.input_places[i]];
    const double margin = kRangeMargin * (input.high - input.low);
    // Held in range, so that one wild sample does not spoil the state for long.
    const double value =
        std::isnan(given) ? input.mean : std::clamp(given, input.low - margin, input.high + margin);
    if (value != given) {
      out.in_range = false;
      out.stray = input.quantity.name;
    }
    it.terms[static_cast<Eigen::Index>(i)] = static_cast<float>((value - input.mean) / input.scale);
  }
  const float* head = it.forward().data();
  for (std::size_t i = 0; i < it.output_places.size(); ++i) {
    const Variable& output = it.model.outputs[i];
    const float log_variance = std::clamp(head[it.head_means + it.output_places[i]],
                                          -Network::kLogVarianceLimit, Network::kLogVarianceLimit);
    out.mean[i] = output.mean + (output.scale * head[it.output_places[i]]);
    out.variance[i] = output.scale * output.scale * std::exp(log_variance);
    if (out.in_range) continue;
    out.variance[i] += (out.mean[i] * out.mean[i]) + (output.scale * output.scale);
    out.mean[i] = 0;
  }
  return out;
}

void Predictor::reset() {
  for (Vector& state : engine_->states) state.setZero();
}

void Predictor::state(Archive& archive) {
  for (Vector& state : engine_->states) archive(state);
}

const ModelFile& Predictor::model() const { return engine_->model; }

std::unique_ptr<Predictor> read_model(Setup& setup, const Quantities& inputs,
                                      const Quantities& outputs, double rate_hz, bool required) {
  const auto path = setup.path("model", "A model file from `truebearing train`", required);
  try {
    if (!path.empty()) return std::make_unique<Predictor>(path, inputs, outputs, rate_hz);
  } catch (const BadInput& error) {
    setup.refuse("model", error.what());
  }
  return nullptr;
}

}  // namespace tb::learned
