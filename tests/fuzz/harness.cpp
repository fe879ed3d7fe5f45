// libFuzzer's entry to each of our parsers; TB_PARSER names one. Bad input may only end in an error
// of the kind that users get exit code 2 for. `run.sh` gives it seeds and limits.

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <boost/crc.hpp>
#include <tb/learned.hpp>

#include "plugins/common/mavlink/frame.hpp"
#include "plugins/tools/common/study.hpp"
#include "support/rig.hpp"

namespace tb::test {
namespace {

using Bytes = std::string_view;
using Status = kernel::Outcome::Status;

const Scratch kScratch;

/// Never destroyed: libFuzzer keeps pointers into the plugins.
kernel::Catalog& catalog() {
  static auto* const kCatalog = new kernel::Catalog({build_path("lib/truebearing")});
  return *kCatalog;
}

/// Touches every byte, so that the sanitizers see a buffer that is too short.
void touch(const Message& message) {
  const tb_type& type = *message.channel->type;
  const auto* bytes = static_cast<const char*>(message.data);
  for (const tb_field& field : std::span(type.fields, type.field_count)) {
    if (field.scalar != TB_FIELD_BUFFER) continue;
    const auto& buffer = *reinterpret_cast<const tb_buffer*>(bytes + field.offset);
    const volatile auto hash =
        std::hash<Bytes>()({static_cast<const char*>(buffer.data), buffer.size});
    (void)hash;
  }
}

void replay(const std::string& plugin, const fs::path& path, const std::string& name = "log") {
  if (const auto recognise = catalog().load("source", plugin).recognise) recognise(path.c_str());
  kernel::Config config;
  config.add_text(fmt::format("source.{}={{plugin='{}', path='{}'}}", name, plugin, path.string()));
  const auto listen = [](Setup& setup) {
    setup.subscribe({.key = nullptr, .flags = TB_READ_OPTIONAL}, nullptr, {touch});
  };
  const kernel::Guest all{
      "sink", "all", [&](Setup& it) { return std::make_unique<Improvised<Plugin>>(it, listen); }};
  try {
    const kernel::Outcome outcome = kernel::Pipeline(config, catalog(), {{all}}).run();
    if (outcome.status == Status::kFailed) throw std::logic_error(outcome.failure);
  } catch (const kernel::Mistakes& mistakes) {
    // Anything else is an exception that escaped the reader.
    if (Bytes(mistakes.what()).find(path.filename().string()) == Bytes::npos) throw;
  }
}

void table(Bytes bytes) {
  const fs::path path = kScratch.write("input", bytes);
  for (const char* channel : {"imu0", "gnss0", "vio", "tracks"}) replay("table", path, channel);
}

/// A sensor's description, a form feed, and its table.
void euroc(Bytes bytes) {
  const std::size_t split = std::min(bytes.find('\f'), bytes.size());
  for (const std::string sensor : {"imu0", "cam0"}) {
    kScratch.write("input/" + sensor + "/sensor.yaml", bytes.substr(0, split));
    kScratch.write("input/" + sensor + "/data.csv",
                   bytes.substr(std::min(split + 1, bytes.size())));
    replay("euroc", kScratch / "input" / sensor, sensor);
  }
}

/// As a link's bytes, and as a log. Chance finds no checksum, so last as messages to be packed,
/// each an id, a length, a step in time and a payload.
void mavlink(Bytes bytes) {
  for (const bool datagrams : {false, true}) {
    mavlink::Splitter splitter;
    for (std::size_t at = 0; at < bytes.size(); at += 100) {
      splitter.add(bytes.substr(at, 100), datagrams);
      while (splitter.next()) continue;
    }
  }
  replay("tlog", kScratch.write("input", bytes));
  std::string log;
  std::string frame;
  std::uint64_t time_us = 1'700'000'000'000'000;
  while (bytes.size() > 3) {
    const auto byte = [&](std::size_t i) { return static_cast<std::uint8_t>(bytes[i]); };
    const Bytes payload = bytes.substr(3, byte(1) % 128);
    mavlink::pack({0, 1, 1, 0, byte(0), mavlink::definition_of(byte(0)), payload}, frame);
    time_us += std::uint64_t{1} << (byte(2) % 32);
    for (int shift = 56; shift >= 0 && !frame.empty(); shift -= 8)
      log += static_cast<char>(time_us >> shift);
    log += frame;
    bytes.remove_prefix(3 + payload.size());
  }
  replay("tlog", kScratch.write("input", log));
}

/// With its last four bytes made the right checksum.
void model(Bytes bytes) try {
  std::string file(bytes.substr(0, bytes.size() - std::min<std::size_t>(bytes.size(), 4)));
  boost::crc_32_type crc;
  crc.process_bytes(file.data(), file.size());
  const std::uint32_t sum = crc.checksum();
  file.append(reinterpret_cast<const char*>(&sum), sizeof sum);
  learned::Predictor predictor(learned::ModelFile::load(kScratch.write("input", file)));
  std::vector<double> inputs;
  for (const learned::Variable& it : predictor.model().inputs) inputs.push_back(it.mean);
  predictor.step(inputs);
} catch (const BadInput&) {
  return;
}

/// As a study and as a config. Nothing is run, and no other plugin is loaded.
void config(Bytes bytes) try {
  const fs::path path = kScratch.write("input", bytes);
  try {
    tools::read_study(path);
  } catch (const BadInput&) {
    kernel::Config config;
    config.add_file(path).add_setting("run.plugin_path=[]");
    const kernel::Pipeline pipeline(config, catalog(), {.allow_missing_inputs = true});
    const kernel::Config again = kernel::Config().add_text(pipeline.resolved_config());
    if (!again.mistakes().empty()) throw std::logic_error(again.mistakes()[0]);
  }
} catch (const kernel::Mistakes&) {
  return;
}

std::function<void(Bytes)> choose_parser() {
  spdlog::set_level(spdlog::level::off);
  for (const char* kind : kernel::kAllKinds) {
    for (const std::string& name : catalog().names(kind)) {
      if (name != "video") catalog().load(kind, name);  // before it starts, for their coverage
    }
  }
  const char* variable = std::getenv("TB_PARSER");
  const std::string name = variable != nullptr ? variable : "";
  const std::map<std::string, void (*)(Bytes)> special{{"table", table},
                                                       {"euroc", euroc},
                                                       {"mavlink", mavlink},
                                                       {"model", model},
                                                       {"config", config}};
  if (special.contains(name)) return special.at(name);
  return [name](Bytes bytes) { replay(name, kScratch.write("input", bytes)); };
}

std::function<void(Bytes)> parser;

}  // namespace
}  // namespace tb::test

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
  tb::test::parser = tb::test::choose_parser();
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  tb::test::parser({reinterpret_cast<const char*>(data), size});
  return 0;
}
