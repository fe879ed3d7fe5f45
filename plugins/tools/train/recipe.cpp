#include "recipe.hpp"

#include <fmt/format.h>

#include <tb/toml_text.hpp>

#include "../common/toml_text.hpp"

namespace tb::tools {
namespace {

constexpr int kRecipeVersion = 1;

class Keys {
 public:
  Keys(const fs::path& path, const Names& overrides) : path_(path), root_(read_toml(path)) {
    table_ = root_["train"].as_table();
    if (table_ == nullptr) throw BadInput(path.string() + ": there is no [train] table");
    for (const std::string& assignment : overrides) set(assignment);
  }

  template <class Number>
  void number(const char* key, Number& value, double low, double high) {
    if (const toml::node* node = find(key)) read(key, *node, value, low, high);
  }

  void shares(const char* key, std::vector<double>& values) {
    for (const toml::node* item : items(key)) read(key, *item, values.emplace_back(), 0.001, 1);
  }

  std::string text(const char* key, const std::string& fallback) {
    const toml::node* node = find(key);
    if (node != nullptr && !node->is_string()) expected(key, *node, "text");
    return (*table_)[key].value_or(fallback);
  }

  Names texts(const char* key) {
    Names found;
    for (const toml::node* item : items(key)) {
      found.push_back(item->value_or<std::string>(""));
      if (found.back().empty()) expected(key, *item, "a name");
    }
    if (found.empty()) refuse(key, "needs at least one name");
    return found;
  }

  void held_out(const char* key, HeldOut& value, double least) {
    const toml::node* node = find(key);
    if (node == nullptr || node->is_number()) return number(key, value.share, least, 0.8);
    value = {0, texts(key)};
  }

  void refuse(const std::string& key, const std::string& cause) {
    const toml::node* node = table_->contains(key) ? table_->get(key) : table_;
    const std::string place = std::ranges::count(overridden_, key) > 0
                                  ? "--set"
                                  : fmt::format("{}:{}", path_.string(), node->source().begin.line);
    mistakes_.push_back(fmt::format("{}: train.{}: {}", place, key, cause));
  }

  /// Where the flights have a file of their own, nothing else reads the rest of this one.
  void check_rest(const fs::path& flights) {
    std::error_code error;
    if (fs::equivalent(flights, path_, error)) return;
    if (!fs::is_regular_file(flights, error)) refuse("flights", "there is no " + flights.string());
    for (const auto& [key, node] : entries_of(root_)) {
      const std::string place = fmt::format("{}:{}", path_.string(), node->source().begin.line);
      if (key == "format_version") {
        if (node->value_or(0) == kRecipeVersion) continue;
        throw BadInput(fmt::format("{}: format_version is {}, but this release reads only {}",
                                   place, toml_text(*node), kRecipeVersion));
      }
      if (key == "train" || std::ranges::count(overridden_, "flights") > 0) continue;
      mistakes_.push_back(fmt::format("{}: {}: belongs in [train], or with the flights in {}",
                                      place, key, flights.string()));
    }
  }

  /// Throws the mistakes, or returns the table as text.
  std::string finish() {
    for (const auto& [key, node] : entries_of(*table_)) {
      if (std::ranges::count(known_, key) == 0)
        refuse(key, "unknown key" + suggestion(key, known_));
    }
    if (!mistakes_.empty()) throw BadInput(join(mistakes_, "\n"));
    return toml_text(*table_);
  }

 private:
  void set(const std::string& assignment) {
    constexpr std::string_view kPrefix = "train.";
    const std::size_t equals = assignment.find('=');
    if (!assignment.starts_with(kPrefix) || equals == std::string::npos) {
      throw BadInput("--set " + assignment + ": expected train.KEY=VALUE");
    }
    const std::string key = assignment.substr(kPrefix.size(), equals - kPrefix.size());
    const std::string value = assignment.substr(equals + 1);
    overridden_.push_back(key);
    check_toml_depth(value, "--set train." + key);
    try {
      table_->insert_or_assign(key, toml::parse("value=" + value)["value"]);
    } catch (const toml::parse_error&) {
      table_->insert_or_assign(key, value);  // a bare word
    }
  }

  const toml::node* find(const char* key) {
    if (std::ranges::count(known_, key) == 0) known_.emplace_back(key);
    return table_->get(key);
  }

  /// Of a list, or one alone.
  std::vector<const toml::node*> items(const char* key) {
    const toml::node* node = find(key);
    if (node == nullptr) return {};
    if (!node->is_array()) return {node};
    std::vector<const toml::node*> all;
    for (const toml::node& item : *node->as_array()) all.push_back(&item);
    return all;
  }

  template <class Number>
  void read(const char* key, const toml::node& node, Number& value, double low, double high) {
    const std::optional<Number> given = node.value<Number>();
    if (node.is_number() && given && *given >= low && *given <= high) {
      value = *given;
    } else {
      expected(key, node,
               fmt::format("a {}number from {} to {}", std::is_integral_v<Number> ? "whole " : "",
                           low, high));
    }
  }

  void expected(const char* key, const toml::node& node, const std::string& what) {
    refuse(key, "expected " + what + ", but found " + toml_text(node));
  }

  fs::path path_;
  toml::table root_;
  toml::table* table_;
  Names overridden_;
  Names known_;
  Names mistakes_;
};

learned::Network read_network(Keys& keys) {
  using learned::Network;
  const Names kinds(Network::kNames.begin(), Network::kNames.end());
  const std::string kind = keys.text("network", kinds[0]);
  Network network{static_cast<Network::Kind>(std::ranges::find(kinds, kind) - kinds.begin())};
  if (std::ranges::count(kinds, kind) == 0) {
    keys.refuse("network", "unknown network '" + kind + "'" + suggestion(kind, kinds));
  }
  int degree = 2;
  keys.number("layers", network.layers, 1, 8);
  keys.number("hidden", network.hidden, 1, 1024);
  keys.number("degree", degree, 1, 8);
  if (network.kind == Network::Kind::kPolynomial) network = {network.kind, degree, 1};
  return network;
}

}  // namespace

Recipe read_recipe(const fs::path& path, const Names& overrides) {
  Keys keys(path, overrides);
  Recipe it{path};
  it.flights = path.parent_path() / keys.text("flights", path.filename());
  keys.check_rest(it.flights);
  it.inputs = keys.texts("inputs");
  it.targets = keys.texts("targets");
  it.network = read_network(keys);
  if (it.network.kind != learned::Network::Kind::kGru) it.batch = 256;
  keys.held_out("validation", it.validation, 0.01);
  keys.held_out("test", it.test, 0);
  keys.number("pieces", it.pieces, 1, 1000);
  keys.number("share", it.share, 0.001, 1);
  keys.number("seed", it.seed, 0, 1e9);
  keys.number("epochs", it.epochs, it.network.kind == learned::Network::Kind::kPolynomial ? 0 : 1,
              1e5);
  keys.number("patience", it.patience, 1, 1e5);
  keys.number("batch", it.batch, 1, 65536);
  keys.number("sequence", it.sequence, 1, 16384);
  keys.number("learning_rate", it.learning_rate, 1e-7, 1);
  keys.number("weight_decay", it.weight_decay, 0, 1);
  keys.number("focal_gamma", it.focal_gamma, 0, 5);
  keys.number("warm_up", it.warm_up, 0, 1e5);
  keys.shares("shares", it.shares);
  keys.number("repeats", it.repeats, 2, 1000);
  it.text = keys.finish();
  return it;
}

}  // namespace tb::tools
