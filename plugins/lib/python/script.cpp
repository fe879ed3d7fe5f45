#include <fmt/format.h>
#include <pybind11/stl.h>

#include <python/interpreter.hpp>
#include <python/script.hpp>
#include <tb/estimate.hpp>

namespace tb::python {
namespace {

py::list fields_of(const tb_type& type) {
  py::list fields;
  for (const tb_field& it : std::span(type.fields, type.field_count))
    fields.append(py::make_tuple(it.name, it.scalar, it.offset, it.count));
  return fields;
}

/// An image or a scan lives only as long as the call, so it is copied.
py::object buffers_of(const Message& message) {
  const tb_type& type = *message.channel->type;
  py::object buffers = py::none();
  for (const tb_field& it : std::span(type.fields, type.field_count)) {
    if (it.scalar != TB_FIELD_BUFFER) continue;
    if (buffers.is_none()) buffers = py::dict();
    const auto* buffer =
        reinterpret_cast<const tb_buffer*>(static_cast<const char*>(message.data) + it.offset);
    buffers[it.name] = py::bytes(static_cast<const char*>(buffer->data), buffer->size);
  }
  return buffers;
}

}  // namespace

Script::Script(Setup& setup, const char* base)
    : setup_(&setup),
      base_(base),
      path_(setup.path("script", "The Python file. `plugin = \"FILE.py\"` sets it")) {
  if (path_.empty()) throw std::runtime_error("it has no script");
  start_interpreter();
  const py::gil_scoped_acquire gil;
  halves_ = std::make_unique<Halves>();
  halves_->services = py::module_::import("types").attr("SimpleNamespace")();
  offer_parameters();
  offer_services();
}

Script::~Script() {
  const PyGILState_STATE gil = PyGILState_Ensure();  // pybind11's guard may throw
  halves_.reset();
  PyGILState_Release(gil);
}

void Script::offer_parameters() {
  using Text = const std::string&;
  Setup* setup = setup_;
  offer("flag", [=](Text key, bool usual, Text help) {
    return setup->flag(key.c_str(), usual, help.c_str());
  });
  offer("integer", [=](Text key, int usual, Text help, double low, double high, Text unit) {
    return setup->integer(key.c_str(), usual, between(low, high, unit.c_str()), help.c_str());
  });
  offer("number", [=](Text key, double usual, Text help, double low, double high, Text unit) {
    return setup->number(key.c_str(), usual, between(low, high, unit.c_str()), help.c_str());
  });
  offer("numbers", [=](Text key, const std::vector<double>& usual, Text help, double low,
                       double high, Text unit) {
    return setup->numbers(key.c_str(), usual, between(low, high, unit.c_str()), help.c_str());
  });
  offer("text", [=](Text key, Text usual, Text help) {
    return setup->text(key.c_str(), usual, help.c_str());
  });
  offer("choice", [=](Text key, const Names& choices, Text help) {
    return setup->choice(key.c_str(), choices, help.c_str());
  });
  offer("texts", [=](Text key, const Names& usual, Text help, const Names& choices) {
    return setup->texts(key.c_str(), usual, help.c_str(), choices);
  });
  offer("path",
        [=](Text key, Text help) { return setup->path(key.c_str(), help.c_str()).string(); });
}

void Script::offer_services() {
  const tb_host* host = setup_->host();
  offer("now_ns", [=] { return host->now_ns(host); });
  offer("health", [=](std::uint64_t sensor_bit) { return host->health(host, sensor_bit)->state; });
  offer("warn", [=](const std::string& text) { host->log(host, TB_LOG_WARNING, text.c_str()); });
  offer("summarise", [=](const std::string& key, double value) {
    host->summarise(host, host->instance, key.c_str(), value);
  });
}

void Script::fail(const py::error_already_set& error) const {
  auto cause =
      py::module_::import("truebearing._host")
          .attr("explain")(error.value(), error.trace() ? error.trace() : py::none(), path_)
          .cast<std::string>();
  const tb_host* host = setup_->host();
  if (running_ && host->now_ns(host) != kNever)
    cause += fmt::format(" (at {:.3f} s)", to_seconds(host->now_ns(host)));
  throw std::runtime_error(cause);
}

void Script::construct() {
  with_python([&] {
    halves_->host =
        py::module_::import("truebearing._host")
            .attr("Host")(path_, base_, halves_->services, setup_->name(), setup_->seed());
  });
}

void Script::subscribe() {
  std::optional<Names> innovations;
  std::optional<Names> samples;
  with_python([&] {
    std::tie(innovations, samples) =
        halves_->host.attr("inputs")()
            .cast<std::pair<std::optional<Names>, std::optional<Names>>>();
  });
  const auto receive = [this](const Message& it) {
    deliver(it, carries<Innovation>(*it.channel) ? payload<Innovation>(it).mahalanobis_squared()
                                                 : kAbsent);
  };
  if (innovations) {
    setup_->subscribe({"watch", *innovations, "Innovations for on_innovation"},
                      type_of<Innovation>(),
                      {receive, [this](const Channel& it) { connect(it, "on_innovation"); }});
  }
  if (samples) {
    setup_->subscribe({"channels", *samples, "Channels for on_sample"}, nullptr,
                      {receive, [this](const Channel& it) { connect(it, "on_sample"); }});
  }
}

void Script::connect(const Channel& channel, const char* method) {
  with_python([&] {
    if (halves_->ports.contains(channel.index))
      throw std::runtime_error(fmt::format("{} is in both `watch` and `channels`", channel.name));
    halves_->ports[channel.index] = {
        &channel, halves_->host.attr("connect")(method, channel.index, channel.name, channel.sensor,
                                                channel.sensor_bit, channel.type->name,
                                                fields_of(*channel.type))};
  });
}

bool Script::deliver(const Message& message, double number, void* changed) {
  bool is_given_back = false;
  with_python([&] {
    const std::size_t size = message.channel->type->size;
    const py::object result =
        halves_->ports.at(message.channel->index)
            .receive(py::bytearray(static_cast<const char*>(message.data), size), number,
                     carries<Innovation>(*message.channel)
                         ? py::int_(payload<Innovation>(message).axes())
                         : buffers_of(message));
    is_given_back =
        changed != nullptr && PyByteArray_Check(result.ptr()) != 0 && py::len(result) == size;
    if (is_given_back) std::memcpy(changed, PyByteArray_AsString(result.ptr()), size);
  });
  return is_given_back;
}

void Script::call(const char* method) {
  with_python([&] { halves_->host.attr(method)(); });
}

void Script::start() {
  call("start");
  running_ = true;
}

void Script::state(Archive& archive) {
  with_python([&] {
    // An archive does not say which way it goes. If it changes the bytes, it is restoring.
    const auto present = halves_->host.attr("save")().cast<std::string>();
    std::string pickled = present;
    archive(pickled);
    if (pickled != present) halves_->host.attr("restore")(py::bytes(pickled));
  });
}

}  // namespace tb::python
