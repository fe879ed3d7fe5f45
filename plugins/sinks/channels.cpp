#include <tb/sink.hpp>

namespace {

/// Writes channels of any type as tables, by the description of their fields.
class Channels final : public tb::Sink {
 public:
  explicit Channels(tb::Setup& setup) {
    setup.subscribe({"channels", {"*"}, "Channels to write"}, nullptr,
                    {.receive = [this](const tb::Message& message) { write(message); },
                     .connect = [this](const tb::Channel& it) { channels_.push_back(&it); }});
  }

 private:
  struct Table {
    std::vector<tb::Column> columns;
    tb::OutputFile file;
  };

  void start() override {
    for (const tb::Channel* it : channels_) {
      Table& table = tables_[it->index];
      table = {tb::columns_of(*it->type), create("channels/" + std::string(it->name) + ".csv")};
      std::string header = "time";
      for (const tb::Column& column : table.columns) {
        // Readers take these two for degrees, unless told.
        const bool is_geodetic = column.name == "latitude" || column.name == "longitude";
        tb::append_csv_text(header += ',', column.name + (is_geodetic ? "_rad" : ""));
      }
      table.file.write(header + '\n');
    }
  }

  void write(const tb::Message& message) {
    Table& table = tables_[message.channel->index];
    row_.clear();
    tb::append_seconds(row_, tb::time_of(message));
    for (const tb::Column& column : table.columns) column.append_csv(row_ += ',', message.data);
    table.file.write(row_ += '\n');
  }

  void finish() override {
    for (auto& [index, table] : tables_) table.file.close();
  }

  std::vector<const tb::Channel*> channels_;
  std::map<std::uint32_t, Table> tables_;
  std::string row_;
};

}  // namespace

TB_PLUGIN(Channels, "channels", "Writes channels as channels/NAME.csv")
