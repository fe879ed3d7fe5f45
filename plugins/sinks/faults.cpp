#include <tb/bus.hpp>
#include <tb/sink.hpp>

namespace {

/// Writes a row for each fault that is raised or cleared.
class Faults final : public tb::Sink {
 public:
  explicit Faults(tb::Setup& setup)
      : name_(setup.text("file", "faults.csv", "In the run's folder")) {
    setup.subscribe({.key = nullptr, .fallback = {"bus.faults"}}, &Faults::write, this);
  }

 private:
  void start() override {
    file_ = create(name_);
    file_.write("time,event,sensor,kind,detector,statistic,threshold,onset\n");
  }

  void write(const tb::FaultEvent& fault) {
    std::string row;
    tb::append_seconds(row, fault.time_ns);
    row += fault.raised != 0 ? ",raised" : ",cleared";
    for (const std::string_view text :
         {fault.sensors.view(), fault.kind.view(), fault.detector.view()}) {
      tb::append_csv_text(row += ',', text);
    }
    for (const double number : {fault.statistic, fault.threshold}) {
      row += ',';
      if (fault.raised != 0) tb::append_number(row, number);
    }
    tb::append_seconds(row += ',', fault.onset_ns);
    file_.write(row += '\n');
  }

  void finish() override { file_.close(); }

  std::string name_;
  tb::OutputFile file_;
};

}  // namespace

TB_PLUGIN(Faults, "faults", "Writes the faults that were raised and cleared")
