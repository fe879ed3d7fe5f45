#include "banks.hpp"

#include <iterator>
#include <set>
#include <sstream>

#include "../core/src/parameters.hpp"
#include "merge.hpp"

namespace tb::kernel {
namespace {

constexpr std::size_t kMostInCombination = 3;

bool is_pattern(const std::string& name) { return name.find_first_of("*?") != std::string::npos; }

bool may_be_input(const Inputs& inputs, const std::string& name) {
  return !inputs || std::ranges::any_of(*inputs, [&](auto& it) { return matches(name, it); });
}

std::string text_of(const Value& table, const char* key) {
  const Value* found = table.find(key);
  return found != nullptr ? found->text : "";
}

void substitute(Value& value, const std::string& mark, const std::string& member) {
  for (auto at = value.text.find(mark); at != std::string::npos;
       at = value.text.find(mark, at + member.size())) {
    value.text.replace(at, mark.size(), member);
  }
  for (Value& item : value.items) substitute(item, mark, member);
}

Names words_of(const std::string& entry) {
  if (!is_pattern(entry)) return {entry};
  std::istringstream stream(entry);
  return {std::istream_iterator<std::string>(stream), {}};
}

/// A pattern that is given twice stands for each pair once.
std::vector<Names> combinations_of(const Names& words, const Inputs& inputs) {
  std::vector<Names> combinations{{}};
  for (std::size_t i = 0; i < words.size(); ++i) {
    // The first is always tried, since a sensor may make it from an input with another name.
    std::string first = words[i];
    std::ranges::replace_if(first, [](char c) { return c == '?' || c == '*'; }, '0');
    std::set<std::string> choices;
    if (words[i].find('*') == std::string::npos) choices.insert(first);
    for (const std::string& input : inputs.value_or(Names{first})) {
      if (matches(words[i], input)) choices.insert(input);
    }
    std::vector<Names> longer;
    for (const Names& start : combinations) {
      for (const std::string& choice : choices) {
        if (i > 0 && words[i] == words[i - 1] && choice <= start.back()) continue;
        longer.emplace_back(start).push_back(choice);
      }
    }
    combinations = std::move(longer);
  }
  return combinations;
}

/// Of the tables of one kind.
class Expansion {
 public:
  Expansion(const std::string& kind, const std::vector<Value>& tables, const Inputs& inputs,
            Names& mistakes)
      : kind_(&kind), tables_(&tables), inputs_(&inputs), mistakes_(&mistakes) {}

  std::vector<Value> run() {
    for (const Value& table : *tables_) add(table);
    std::erase_if(instances_, [&](const Instance& it) {
      return !it.is_member && overrides_.contains(it.table.key);
    });
    std::vector<Value> tables;
    tables.reserve(instances_.size());
    for (Instance& it : instances_) tables.push_back(std::move(it.table));
    return tables;
  }

 private:
  struct Instance {
    Value table;
    bool is_member;
  };

  void add(Value table) {
    Parameters keys(table, *kind_ + "." + table.key, *mistakes_);
    const Names needs = keys.setup().texts("needs", {}, "Inputs without which it is left out");
    if (!std::ranges::all_of(needs, [&](auto& name) { return may_be_input(*inputs_, name); }))
      return;
    const Names unless = keys.setup().texts("unless_input", {}, "Inputs with which it is left out");
    if (*inputs_ &&
        std::ranges::any_of(unless, [&](auto& it) { return may_be_input(*inputs_, it); }))
      return;
    table.erase("needs");
    table.erase("unless_input");
    if (is_pattern(table.key)) return add_kind(table);
    if (table.find("for_each") == nullptr) {
      instances_.push_back({table, false});
      return;
    }
    const bool optional = keys.setup().flag("optional", false, "Only members that are inputs");
    const Names entries = keys.setup().texts("for_each", {}, "Members of the bank");
    table.erase("for_each");
    for (const std::string& entry : entries) {
      const Names words = words_of(entry);
      if (words.size() > kMostInCombination) {
        keys.refuse("for_each", "'" + entry + "' combines more than 3 inputs");
      } else if (is_pattern(entry)) {
        add_matches(table, words, optional);
      } else if (!optional || may_be_input(*inputs_, entry)) {
        add_member(table, table.key + "_" + entry, words);
      }
    }
  }

  /// `[sensor."gnss?"]` makes gnss0, gnss1 and so on.
  void add_kind(const Value& kind) {
    std::set<std::string> names;
    for (const Names& members : combinations_of({kind.key}, *inputs_)) names.insert(members[0]);
    // With the inputs unknown, a strategy that needs a twin must find one.
    if (!*inputs_ && kind.key.ends_with('?'))
      names.insert(kind.key.substr(0, kind.key.size() - 1) + '1');
    for (const Value& other : *tables_) {
      // An input that has a model under another name must not be fused twice.
      if (text_of(other, "plugin") == text_of(kind, "plugin") || matches(kind.key, other.key))
        names.erase(text_of(other, "input"));
    }
    // Settings for a sensor that this input lacks are checked all the same.
    for (const Value& other : *tables_) {
      if (!is_pattern(other.key) && matches(kind.key, other.key)) names.insert(other.key);
    }
    for (const std::string& name : names) add_member(kind, name, {name});
  }

  void add_matches(const Value& bank, const Names& words, bool optional) {
    const auto is_first = [](const std::string& name) {
      return name.back() == '0' || std::isdigit(static_cast<unsigned char>(name.back())) == 0;
    };
    for (const Names& members : combinations_of(words, *inputs_)) {
      // An estimator runs even with its member missing, so it must be left out here.
      if (optional && *kind_ == "estimator" && !may_be_input(*inputs_, members[0])) continue;
      // A bank of estimators is found by a pattern, so each of those has its member's name.
      const bool is_plain = *kind_ != "estimator" && std::ranges::all_of(members, is_first);
      add_member(bank, bank.key + (is_plain ? "" : "_" + join(members, "_")), members);
    }
  }

  void add_member(Value bank, const std::string& name, const Names& members) {
    const auto own = std::ranges::find(*tables_, name, &Value::key);
    if (own != tables_->end() && own->find("for_each") == nullptr) {
      merge(bank, *own);
      bank.erase("needs");
      overrides_.insert(name);
    }
    substitute(bank, "{}", members[0]);
    for (std::size_t i = 0; i < members.size() && members.size() > 1; ++i)
      substitute(bank, "{" + std::to_string(i + 1) + "}", members[i]);
    bank.key = name;
    instances_.push_back({std::move(bank), true});
  }

  const std::string* kind_;
  const std::vector<Value>* tables_;
  const Inputs* inputs_;
  Names* mistakes_;
  std::vector<Instance> instances_;
  std::set<std::string> overrides_;
};

}  // namespace

std::vector<Value> expand_banks(const std::string& kind, const std::vector<Value>& tables,
                                const Inputs& inputs, Names& mistakes) {
  return Expansion(kind, tables, inputs, mistakes).run();
}

}  // namespace tb::kernel
