#pragma once

#include <pybind11/pybind11.h>

#include <tb/plugin.hpp>

namespace tb::python {

namespace py = pybind11;

/// A user's Python class as the body of a plugin. This is the C++ half; `truebearing/_host.py` is
/// the other. Only numbers, text and bytes pass between them, so a script can keep a message for as
/// long as it likes. An exception comes out as one line, with the script's line and the time.
class Script {
 public:
  /// Declares `script`. `base` is the class in the package that the script's must derive from.
  Script(Setup& setup, const char* base);
  Script(const Script&) = delete;
  Script& operator=(const Script&) = delete;
  ~Script();

  /// Before `construct`: lets the Python base class call this function.
  template <class Function>
  void offer(const char* name, Function function) {
    with_python([&] { halves_->services.attr(name) = py::cpp_function(std::move(function)); });
  }
  /// Runs the script, declares its parameters, and makes an instance of its class.
  void construct();
  /// Declares `watch` if the class has `on_innovation`, and `channels` if it has `on_sample`.
  void subscribe();

  void start();
  void finish() { call("finish"); }
  /// Pickles the instance's attributes, or puts them back.
  void state(Archive& archive);

  /// Tells the script of a channel, before any of its messages.
  void connect(const Channel& channel, const char* method);
  /// Passes a copy of the message, and `number`. If the script gives bytes back, they are written
  /// to `changed`, and the result is true.
  bool deliver(const Message& message, double number, void* changed = nullptr);
  /// One that was connected, by its index.
  [[nodiscard]] const Channel& channel(std::uint32_t index) const {
    return *halves_->ports.at(index).channel;
  }

 private:
  struct Port {
    const Channel* channel = nullptr;
    py::object receive;
  };
  struct Halves {
    py::object services;
    py::object host;
    std::map<std::uint32_t, Port> ports;
  };

  template <class Function>
  void with_python(Function function) {
    const py::gil_scoped_acquire gil;
    try {
      function();
    } catch (const py::error_already_set& error) {
      fail(error);
    }
  }
  [[noreturn]] void fail(const py::error_already_set& error) const;
  void call(const char* method);
  void offer_parameters();
  void offer_services();

  Setup* setup_;
  const char* base_;
  std::string path_;
  std::unique_ptr<Halves> halves_;  ///< Released while the GIL is held.
  bool running_ = false;
};

}  // namespace tb::python
