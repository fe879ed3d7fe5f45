#include <bit>
#include <boost/crc.hpp>
#include <charconv>
#include <cmath>
#include <fstream>
#include <tb/learned.hpp>

// The file is lines of tab-separated text, then the weights as little-endian floats, then the
// CRC-32 of all that. docs/learning.md lists the lines.

namespace tb::learned {
namespace {

static_assert(std::endian::native == std::endian::little);

constexpr std::string_view kMagic = "truebearing model\t";
constexpr std::size_t kMostWeights = 16'000'000;

std::uint32_t checksum(std::string_view bytes) {
  boost::crc_32_type crc;
  crc.process_bytes(bytes.data(), bytes.size());
  return crc.checksum();
}

void append_line(std::string& text, const Names& words, const std::vector<double>& numbers = {}) {
  for (std::string word : words) {
    std::ranges::replace_if(word, [](char c) { return c == '\t' || c == '\n'; }, ' ');
    text += word + '\t';
  }
  for (const double number : numbers) {
    append_number(text, number);
    text += '\t';
  }
  text.back() = '\n';
}

/// Takes cells from the front of the text.
struct Cells {
  std::string_view rest;

  std::string text() {
    const std::size_t end = rest.find_first_of("\t\n");
    if (end == std::string_view::npos) throw BadInput("is damaged: its heading is cut short");
    std::string cell(rest.substr(0, end));
    rest.remove_prefix(end + 1);
    return cell;
  }
  double number(double low = -1e30, double high = 1e30) {
    const std::string cell = text();
    double value = kAbsent;
    std::from_chars(cell.data(), cell.data() + cell.size(), value);
    if (value >= low && value <= high) return value;
    throw BadInput("is damaged: its heading has '" + cell.substr(0, 40) + "' for a number");
  }
  Variable variable() {
    const Variable it{{text(), text()}, number(), number(1e-30), number(), number(), number(0)};
    if (it.low <= it.high) return it;
    throw BadInput("is damaged: the range of '" + it.quantity.name + "' is empty");
  }
  Network network() {
    const auto kind = std::ranges::find(Network::kNames, text()) - Network::kNames.begin();
    if (kind == std::ssize(Network::kNames)) throw BadInput("has an unknown kind of network");
    return {static_cast<Network::Kind>(kind), static_cast<int>(number(0, 1e6)),
            static_cast<int>(number(0, 1e6))};
  }
};

ModelFile parse(std::string_view bytes) {
  if (!bytes.starts_with(kMagic)) throw BadInput("is not a model from `truebearing train`");
  Cells cells{bytes.substr(kMagic.size())};
  if (const auto version = std::lround(cells.number(1, 1e6)); version > ModelFile::kVersion) {
    throw BadInput("has format version " + std::to_string(version) +
                   ", but this release reads only " + std::to_string(ModelFile::kVersion));
  }
  std::uint32_t stored = 0;
  const std::size_t body = bytes.size() - sizeof stored;
  std::memcpy(&stored, &bytes[body], sizeof stored);
  if (stored != checksum(bytes.substr(0, body))) {
    throw BadInput("is damaged or cut short: its checksum is wrong");
  }
  ModelFile model;
  for (std::string key = cells.text(); key != "weights"; key = cells.text()) {
    if (key == "network") model.network = cells.network();
    if (key == "rate") model.rate_hz = cells.number(1e-6, 1e6);
    if (key == "input") model.inputs.push_back(cells.variable());
    if (key == "output") model.outputs.push_back(cells.variable());
    if (key == "command") model.command = cells.text();
  }
  const auto inputs = static_cast<int>(model.inputs.size());
  const auto outputs = static_cast<int>(model.outputs.size());
  if (const std::string flaw = model.network.flaw(inputs, outputs); !flaw.empty()) {
    throw BadInput("is damaged: " + flaw);
  }
  model.weights.resize(model.network.weight_count(inputs, outputs));
  const std::size_t size = model.weights.size() * sizeof(float);
  if (cells.rest.size() != size + sizeof stored || model.rate_hz == 0) {
    throw BadInput("is damaged: its heading does not fit its weights");
  }
  std::memcpy(model.weights.data(), cells.rest.data(), size);
  if (!std::ranges::all_of(model.weights, [](float it) { return std::isfinite(it); })) {
    throw BadInput("is damaged: a weight is not finite");
  }
  return model;
}

}  // namespace

std::vector<std::array<int, 2>> products(int inputs, int degree) {
  std::vector<std::array<int, 2>> pairs;
  int first = 0;
  for (int power = 2; power <= degree; ++power) {
    const int end = inputs + static_cast<int>(pairs.size());
    for (int term = first; term < end; ++term) {
      const int last_factor = term < inputs ? term : pairs[term - inputs][1];
      for (int input = last_factor; input < inputs; ++input) pairs.push_back({term, input});
    }
    first = end;
  }
  return pairs;
}

std::vector<std::array<int, 2>> Network::shapes(int inputs, int outputs) const {
  std::vector<std::array<int, 2>> all;
  int width = inputs;
  if (kind == Kind::kPolynomial) width += static_cast<int>(products(inputs, layers).size());
  for (int i = 0; kind != Kind::kPolynomial && i < layers; ++i, width = hidden) {
    if (kind == Kind::kGru) {
      const int gates = 3 * hidden;
      all.insert(all.end(), {{gates, width}, {gates, hidden}, {gates, 1}, {gates, 1}});
    } else {
      all.insert(all.end(), {{hidden, width}, {hidden, 1}});
    }
  }
  all.insert(all.end(), {{2 * outputs, width}, {2 * outputs, 1}});
  return all;
}

std::size_t Network::weight_count(int inputs, int outputs) const {
  std::size_t count = 0;
  for (const auto& [rows, columns] : shapes(inputs, outputs)) {
    count += static_cast<std::size_t>(rows) * columns;
  }
  return count;
}

std::string Network::flaw(int inputs, int outputs) const {
  if (inputs < 1 || inputs > 256 || outputs < 1 || outputs > 64) {
    return "a network has 1 to 256 inputs and 1 to 64 outputs";
  }
  if (layers < 1 || layers > 8 || hidden < 1 || hidden > 1024) {
    return "a network has 1 to 8 layers of 1 to 1024 units";
  }
  double terms = 1;
  for (int i = 1; kind == Kind::kPolynomial && i <= layers; ++i) terms *= (inputs + i) / double(i);
  if (terms > 2000) return "a polynomial has at most 2000 terms";
  return weight_count(inputs, outputs) > kMostWeights ? "a network has at most 16 million weights"
                                                      : "";
}

ModelFile ModelFile::load(const std::filesystem::path& path) try {
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(path, error);
  if (error) throw BadInput("cannot be read: " + error.message());
  if (size > 5 * kMostWeights) throw BadInput("is too large to be a model");
  std::string bytes(size, 0);
  if (!std::ifstream(path, std::ios::binary).read(bytes.data(), std::ssize(bytes))) {
    throw BadInput("cannot be read");
  }
  return parse(bytes);
} catch (const BadInput& error) {
  throw BadInput(path.string() + " " + error.what());
}

std::string ModelFile::bytes() const {
  std::string text = std::string(kMagic) + std::to_string(kVersion) + "\n";
  append_line(text, {"network", Network::kNames.at(static_cast<std::size_t>(network.kind)),
                     std::to_string(network.layers), std::to_string(network.hidden)});
  append_line(text, {"rate"}, {rate_hz});
  for (const auto* list : {&inputs, &outputs}) {
    for (const Variable& it : *list) {
      append_line(text, {list == &inputs ? "input" : "output", it.quantity.name, it.quantity.unit},
                  {it.mean, it.scale, it.low, it.high, it.correlation_s});
    }
  }
  append_line(text, {"command", command});
  append_line(text, {"weights"});
  text.append(reinterpret_cast<const char*>(weights.data()), weights.size() * sizeof(float));
  const std::uint32_t sum = checksum(text);
  return text.append(reinterpret_cast<const char*>(&sum), sizeof sum);
}

ExampleTable::ExampleTable(OutputFile file, const Quantities& columns) : file_(std::move(file)) {
  std::string line = "time";
  for (const auto& [name, unit] : columns) {
    line += ',';
    append_csv_text(line, unit.empty() ? name : name + " [" + unit + "]");
  }
  file_.write(line + '\n');
}

void ExampleTable::add(Time time_ns, std::span<const double> values) {
  std::string line;
  append_fixed(line, to_seconds(time_ns), 6);
  for (const double value : values) {
    line += ',';
    if (std::isfinite(value)) append_number(line, value);
  }
  file_.write(line + '\n');
}

}  // namespace tb::learned
