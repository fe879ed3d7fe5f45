#include <fmt/format.h>

#include <tb/sink.hpp>

namespace {

/// Writes channels for a program on the same machine, such as `truebearing.read` in Python, with no
/// formatting or parsing. A file is one line of JSON that gives each column's name, type and
/// offset, and then the messages as they lie in memory.
class Arrays final : public tb::Sink {
 public:
  explicit Arrays(tb::Setup& setup) {
    setup.subscribe({"channels", {"*"}, "Channels to write"}, nullptr,
                    {.receive = [this](const tb::Message& message) { write(message); },
                     .connect = [this](const tb::Channel& it) { channels_.push_back(&it); }});
  }

 private:
  static std::string header_of(const tb_type& type) {
    std::string header = fmt::format(R"({{"format_version":1,"size":{},"columns":[["time",{},0,1])",
                                     type.size, int{TB_FIELD_TIME});
    for (const tb::Column& it : tb::columns_of(type)) {
      header += fmt::format(R"(,[{:?},{},{},{}])", it.name, it.field->scalar, it.offset,
                            it.field->scalar == TB_FIELD_TEXT ? it.field->count : 1);
    }
    return header + "]}\n";
  }

  void start() override {
    for (const tb::Channel* it : channels_) {
      files_[*it] = create("arrays/" + std::string(it->name) + ".bin");
      files_[*it].write(header_of(*it->type));
    }
  }

  void write(const tb::Message& message) {
    files_[*message.channel].write(
        {static_cast<const char*>(message.data), message.channel->type->size});
  }

  void finish() override {
    for (const tb::Channel* it : channels_) files_[*it].close();
  }

  std::vector<const tb::Channel*> channels_;
  tb::PerChannel<tb::OutputFile> files_;
};

}  // namespace

TB_PLUGIN(Arrays, "arrays", "Writes channels as binary arrays, for numpy")
