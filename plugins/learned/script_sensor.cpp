#include <tb/sensor.hpp>

#include "script_runner.hpp"

namespace tb::learned {
namespace {

/// Publishes a corrected copy of each raw sample under its own name, for another sensor to read.
class ScriptSensor final : public Sensor {
 public:
  explicit ScriptSensor(Setup& setup)
      : fields_(
            setup.texts("correct", {}, "Fields from which the outputs are subtracted, in turn")),
        runner_(setup, fields_.size()) {
    if (fields_.empty()) setup.refuse("correct", "needs at least one field");
    setup.subscribe({"input", {"baro0"}, "Channel of raw samples", TB_READ_ONE}, nullptr,
                    {[this](const Message& message) { correct(message); },
                     [this, &setup](const Channel& raw) { connect(setup, raw); }});
  }

 private:
  void connect(Setup& setup, const Channel& raw) {
    runner_.connect(raw);
    for (const std::string& field : fields_) {
      if (auto column = find_column(setup, "correct", raw, field)) columns_.push_back(*column);
    }
    copy_.resize((raw.type->size / sizeof(Time)) + 1);
    corrected_ = &setup.advertise(setup.name(), raw.type, raw.sensor);
  }

  void correct(const Message& raw) {
    std::memcpy(copy_.data(), raw.data, raw.channel->type->size);
    const std::vector<double> errors = runner_.step(raw);
    for (std::size_t i = 0; i < errors.size(); ++i) {
      columns_[i].write(copy_.data(), columns_[i].read(raw.data) - errors[i]);
    }
    const Message message{corrected_, copy_.data(), kNever};
    host()->publish(host(), &message);
  }

  void state(Archive& archive) override { archive(runner_); }

  void finish() override {
    if (const std::string text = runner_.complaint(); !text.empty()) warn(text);
  }

  Names fields_;
  ScriptRunner runner_;
  std::vector<Column> columns_;
  std::vector<Time> copy_;
  const Channel* corrected_ = nullptr;
};

}  // namespace
}  // namespace tb::learned

TB_PLUGIN(tb::learned::ScriptSensor, "torchscript",
          "Corrects raw samples by the error that your own TorchScript model predicts")
