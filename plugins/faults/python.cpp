#include <python/script.hpp>
#include <tb/fault.hpp>

namespace {

class PythonFault final : public tb::Fault {
 public:
  explicit PythonFault(tb::Setup& setup)
      : Fault(setup, {}),
        size_(read_size(setup, 1, tb::any(), "The script's `self.size`")),
        kind_(setup.text("kind", "custom", "What the scorer calls it")),
        script_(setup, "Fault") {
    script_.offer("size", [this] { return size_; });
    script_.construct();
    intercept(setup, nullptr, kind_, size_);
  }

 private:
  void check(const tb::Channel& candidate, bool /*is_target*/) override {
    script_.connect(candidate, "corrupt");
  }
  void start() override { script_.start(); }

  void corrupt(const tb::Message& message, double elapsed_s) override {
    tb::Time& copy = copy_of(message);
    if (script_.deliver(message, elapsed_s, &copy)) pass(message, &copy);
  }

  double size_;
  std::string kind_;
  tb::python::Script script_;
};

}  // namespace

TB_PLUGIN(PythonFault, "python", "Runs a fault injector that is written in Python")
