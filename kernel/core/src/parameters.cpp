#include "parameters.hpp"

#include <fmt/format.h>

#include <span>

namespace tb::kernel {
namespace {

namespace fs = std::filesystem;
using Type = Value::Type;

struct Shape {
  const char* name;
  Type element;
  bool is_list;
};

// In the order of TB_PARAMETER_*.
constexpr std::array<Shape, 8> kShapes{{{"true or false", Type::kFlag, false},
                                        {"a whole number", Type::kInteger, false},
                                        {"a number", Type::kNumber, false},
                                        {"a list of numbers", Type::kNumber, true},
                                        {"text", Type::kText, false},
                                        {"a list of texts", Type::kText, true},
                                        {"a path", Type::kText, false},
                                        {"a table", Type::kTable, false}}};

// A key such as `imu0.rate` is one in a sub-table.
const Value* find_dotted(const Value& table, std::string_view key) {
  const std::size_t dot = key.find('.');
  const Value* item = table.find(key.substr(0, dot));
  return item == nullptr || dot == key.npos ? item : find_dotted(*item, key.substr(dot + 1));
}

void set_dotted(Value& table, std::string_view key, const Value& value) {
  const std::size_t dot = key.find('.');
  if (dot == key.npos) return table.set(key, value);
  set_dotted(table[key.substr(0, dot)], key.substr(dot + 1), value);
}

void find_unknown(const Value& given, const Value& known, const std::string& prefix,
                  std::map<std::string, std::string>& unknown) {
  Names keys;
  for (const Value& item : known.items) keys.push_back(item.key);
  for (const Value& item : given.items) {
    const Value* match = known.find(item.key);
    if (match == nullptr) {
      unknown[prefix + item.key] = "unknown key" + suggestion(item.key, keys);
    } else if (match->type == Type::kTable && item.type != Type::kTable) {
      unknown[prefix + item.key] = "expected a table, but found " + to_toml(item);
    } else if (match->type == Type::kTable) {
      find_unknown(item, *match, prefix + item.key + ".", unknown);
    }
  }
}

Names choices_of(const tb_parameter& parameter) {
  return {parameter.choices.texts, parameter.choices.texts + parameter.choices.count};
}

std::string range_of(const tb_parameter& parameter) {
  const bool low = parameter.minimum > std::numeric_limits<int>::min();
  const bool high = parameter.maximum < std::numeric_limits<int>::max();
  if (parameter.minimum == positive().minimum) return "above 0";
  if (low && high) return fmt::format("from {} to {}", parameter.minimum, parameter.maximum);
  if (low) return fmt::format("at least {}", parameter.minimum);
  return high ? fmt::format("at most {}", parameter.maximum) : "";
}

Value fallback_of(const tb_parameter& parameter, const Shape& shape) {
  Value list{.type = shape.element == Type::kTable ? Type::kTable : Type::kList};
  for (std::size_t i = 0; i < parameter.fallback.count && shape.element != Type::kTable; ++i) {
    list.items.push_back(
        shape.element == Type::kText
            ? Value::of(parameter.fallback.texts[i])
            : Value{.type = shape.element, .number = parameter.fallback.numbers[i]});
  }
  return shape.is_list || list.items.empty() ? list : list.items[0];
}

/// What is wrong with one element, or nothing.
std::string check_element(const Value& value, const tb_parameter& parameter, const Shape& shape) {
  const bool is_number = value.type == Type::kInteger || value.type == Type::kNumber;
  const bool whole = value.number == std::floor(value.number);
  const bool fits = value.type == shape.element || (is_number && shape.element == Type::kNumber) ||
                    (is_number && whole && shape.element == Type::kInteger);
  if (!fits) {
    return fmt::format("expected {}, but found {}", shape.name,
                       value.type == Type::kTable ? "a table" : to_toml(value));
  }
  if (is_number && !(value.number >= parameter.minimum && value.number <= parameter.maximum)) {
    const std::string range = std::isfinite(value.number) ? range_of(parameter) : "";
    return fmt::format("{} is out of range: it must be {}{}{}", to_toml(value),
                       range.empty() ? "finite" : range, *parameter.unit != 0 ? " " : "",
                       parameter.unit);
  }
  const Names choices = choices_of(parameter);
  if (!choices.empty() && std::ranges::find(choices, value.text) == choices.end()) {
    return fmt::format("unknown value '{}'{}", value.text, suggestion(value.text, choices));
  }
  return "";
}

std::string check(const Value& value, const tb_parameter& parameter, const Shape& shape) {
  if (!shape.is_list) return check_element(value, parameter, shape);
  for (const Value& item : value.items) {
    if (std::string wrong = check_element(item, parameter, shape); !wrong.empty()) return wrong;
  }
  if (parameter.length == 0 || value.items.size() == parameter.length) return "";
  return fmt::format("expected {} values, but found {}", parameter.length, value.items.size());
}

}  // namespace

Parameters::Parameters(Value table, std::string label, std::vector<std::string>& mistakes)
    : table_(std::move(table)), label_(std::move(label)), mistakes_(&mistakes) {
  host_.kernel = this;
  host_.parameter = [](const tb_host* host, const tb_parameter* parameter) {
    return static_cast<Parameters*>(host->kernel)->read(*parameter);
  };
  link_.host = &host_;
  if (table_.type != Type::kTable) refuse("", "expected a table, but found " + to_toml(table_));
}

tb_value Parameters::read(const tb_parameter& parameter) {
  if (parameter.type >= kShapes.size()) {
    refuse(parameter.key, "the plugin gives it an unknown type");
    return parameter.fallback;
  }
  const Shape& shape = kShapes[parameter.type];
  Value value = fallback_of(parameter, shape);
  const Names choices = choices_of(parameter);
  declared_.push_back({parameter.key, shape.name, parameter.required != 0 ? "" : to_toml(value),
                       choices.empty() ? range_of(parameter) : join(choices, ", "), parameter.unit,
                       parameter.help});

  if (const Value* found = find_dotted(table_, parameter.key)) {
    Value given = *found;
    if (shape.is_list && given.type != Type::kList)
      given = {.type = Type::kList, .items = {*found}};
    if (const std::string wrong = check(given, parameter, shape); !wrong.empty()) {
      refuse(parameter.key, wrong);
    } else {
      value = std::move(given);
    }
  } else if (parameter.required != 0) {
    refuse(parameter.key, fmt::format("is missing ({})", parameter.help));
  }

  if (parameter.type == TB_PARAMETER_PATH && !value.text.empty()) {
    std::error_code error;
    const fs::path path = fs::canonical(value.folder / value.text, error);
    if (error) refuse(parameter.key, value.text + " cannot be read: " + error.message());
    value.text = paths_.emplace_back(path).string();
  }
  set_dotted(resolved_, parameter.key, value);
  return store(value);
}

tb_value Parameters::store(const Value& value) {
  Storage& storage = storage_.emplace_back();
  const bool has_items = value.type == Type::kList || value.type == Type::kTable;
  for (const Value& item : has_items ? std::span(value.items) : std::span(&value, 1)) {
    if (value.type == Type::kTable) storage.texts.push_back(item.key);
    storage.texts.push_back(item.type == Type::kText ? item.text : to_toml(item));
    storage.numbers.push_back(item.number);
  }
  for (const std::string& text : storage.texts) storage.pointers.push_back(text.c_str());
  return {storage.numbers.data(), storage.pointers.data(), storage.pointers.size()};
}

void Parameters::refuse(const std::string& key, const std::string& cause) {
  const Value* value = find_dotted(table_, key);
  const std::string& origin = (value != nullptr ? *value : table_).origin;
  std::string line = fmt::format("{}{}{}{}{}: {}", origin, origin.empty() ? "" : ": ", label_,
                                 key.empty() ? "" : ".", key, cause);
  if (std::ranges::find(*mistakes_, line) == mistakes_->end())
    mistakes_->push_back(std::move(line));
  refused_ = true;
}

void Parameters::refuse_unknown_keys() {
  std::map<std::string, std::string> unknown;
  if (table_.type == Type::kTable) find_unknown(table_, resolved_, "", unknown);
  for (const auto& [key, cause] : unknown) refuse(key, cause);
}

}  // namespace tb::kernel
