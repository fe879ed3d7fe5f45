#pragma once

#include <memory>
#include <tb/archive.hpp>
#include <tb/sink.hpp>

// A learned model predicts some outputs, each with a variance, from inputs that come at a steady
// rate. A sink writes examples with an `ExampleTable`, `truebearing train` makes a model file from
// them, and a plugin runs that with a `Predictor`. Link `truebearing::learned`.

namespace tb::learned {

struct Quantity {
  std::string name;
  std::string unit{};
};
using Quantities = std::vector<Quantity>;

/// An input or an output. The network sees (value - mean) / scale.
struct Variable {
  Quantity quantity;
  double mean = 0;
  double scale = 1;
  double low = 0;  ///< The range in training.
  double high = 0;
  double correlation_s = 0;  ///< Of an output: the time constant of its error on unseen flights.
};

/// Each kind ends in one linear head, which gives every mean and then every log variance.
struct Network {
  enum class Kind : std::uint8_t { kGru, kMlp, kPolynomial };
  static constexpr std::array kNames{"gru", "mlp", "polynomial"};
  static constexpr float kLogVarianceLimit = 14;

  Kind kind = Kind::kGru;
  int layers = 1;  ///< Of a polynomial, its degree.
  int hidden = 32;

  /// Rows and columns of each row-major matrix, in the order of the weights. A GRU's layer has
  /// W_ih, W_hh, b_ih and b_hh as in PyTorch; an MLP's tanh layer and the head have W and b.
  [[nodiscard]] std::vector<std::array<int, 2>> shapes(int inputs, int outputs) const;
  [[nodiscard]] std::size_t weight_count(int inputs, int outputs) const;
  /// Why it is too large or too small, or else empty.
  [[nodiscard]] std::string flaw(int inputs, int outputs) const;
};

/// A polynomial's terms are its inputs and then, for each of these pairs, a term times an input.
std::vector<std::array<int, 2>> products(int inputs, int degree);

struct ModelFile {
  static constexpr int kVersion = 1;

  Network network;
  double rate_hz = 0;
  std::vector<Variable> inputs{};
  std::vector<Variable> outputs{};
  std::string command{};  ///< That made it.
  std::vector<float> weights{};

  /// Throws BadInput if it is no model, is damaged, or is of a later release.
  static ModelFile load(const std::filesystem::path& path);
  [[nodiscard]] std::string bytes() const;
};

struct Prediction {
  std::vector<double> mean;
  std::vector<double> variance;
  /// False if an input is not finite, or lies beyond the training range by over a tenth of it.
  /// Each mean is then 0, and each variance that of an uncorrected value, or more.
  bool in_range = true;
  std::string_view stray{};  ///< The name of that input.
};

class Predictor {
 public:
  /// Takes its inputs and gives its outputs in the model's own order.
  explicit Predictor(ModelFile model);
  /// For a plugin that supplies `inputs` at `rate_hz` and wants `outputs`. The model may use only
  /// some of the inputs. Throws BadInput if a name, a unit or the rate (within 10%) does not match.
  /// A rate of 0 is not checked.
  Predictor(const std::filesystem::path& path, const Quantities& inputs, const Quantities& outputs,
            double rate_hz);
  Predictor(const Predictor&) = delete;
  Predictor& operator=(const Predictor&) = delete;
  ~Predictor();

  /// Valid until the next step. It allocates nothing.
  const Prediction& step(std::span<const double> inputs);
  /// Forgets the past, as at the start of a flight.
  void reset();
  void state(Archive& archive);

  /// Its outputs are in the order of a prediction's.
  [[nodiscard]] const ModelFile& model() const;

 private:
  struct Engine;
  std::unique_ptr<Engine> engine_;
};

/// Declares the parameter `model`, and loads it. Null if it is not given, or is refused.
std::unique_ptr<Predictor> read_model(Setup& setup, const Quantities& inputs,
                                      const Quantities& outputs, double rate_hz,
                                      bool required = true);

/// What a sink writes for `truebearing train`: a row for each step of the model, with its inputs
/// and its targets. A target that is not known is `kAbsent`.
class ExampleTable {
 public:
  static constexpr const char* kFile = "examples.csv";

  ExampleTable() = default;
  ExampleTable(OutputFile file, const Quantities& columns);

  void add(Time time_ns, std::span<const double> values);
  void close() { file_.close(); }

 private:
  OutputFile file_;
};

}  // namespace tb::learned
