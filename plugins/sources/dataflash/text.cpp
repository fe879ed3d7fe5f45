#include <tb/lines.hpp>

#include "../../common/log/words.hpp"
#include "readers.hpp"
#include "records.hpp"

namespace tb::dataflash {
namespace {

/// `FMT, id, size, name, letters, column, ...`
bool is_format(const log::Words& cells) {
  return cells.size() >= 5 && cells[0] == "FMT" && log::number_in(cells[1]) >= 0 &&
         !cells[3].empty();
}

/// Such as NaN, or a name that stands for a code.
bool is_word(std::string_view cell) {
  return std::ranges::all_of(
      cell, [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '-'; });
}

/// Of a letter in a format. An array is written as one cell, which is no number either.
bool is_text(char code) { return std::string_view("nNZa").find(code) != std::string_view::npos; }

/// Reads each line into an array of doubles, which text logs hold already scaled.
class TextReader final : public log::Reader {
 public:
  explicit TextReader(log::Contents& contents)
      : log_(&contents), lines_(contents.path), records_(contents) {}

  bool next() override {
    const auto line = lines_.next();
    if (!line) {
      records_.finish();
      return false;
    }
    log::split(*line, ',', cells_);
    if (is_format(cells_) && lines_.line_was_ended()) {
      log_->topic("FMT").add(kNever);
      define(cells_);
      in_preamble_ = false;
    } else if (const Type* type = find(cells_[0])) {
      read(*type, line->size());
    } else if (in_preamble_ || log::trimmed(*line).empty()) {
      records_.read_message(*line);
    } else {
      log_->damaged(lines_.place(), line->size(), "a record with no format");
    }
    return true;
  }

 private:
  struct Type {
    Records::Type records;
    std::size_t columns;
    std::string codes;
  };

  void define(const log::Words& cells) {
    log::Layout layout;
    const std::size_t columns = cells[4].size();
    for (std::uint32_t i = 0; i < columns && i + 5 < cells.size(); ++i) {
      layout.fields.emplace(cells[i + 5],
                            log::Field{log::Scalar::kF64, 8 * i, 1, 1, is_text(cells[4][i])});
    }
    const std::string name(cells[3]);
    types_[name] = {records_.define(name, layout), columns, std::string(cells[4])};
  }

  const Type* find(std::string_view name) {
    auto found = types_.find(name);
    // A record may come before its format.
    if (found == types_.end() && cells_.size() > 1 && !std::exchange(looked_ahead_, true)) {
      LineReader ahead(log_->path);
      log::Words cells;
      while (const auto line = ahead.next()) {
        if (line->starts_with("FMT")) log::split(*line, ',', cells);
        if (is_format(cells) && !types_.contains(cells[3])) define(cells);
        cells.clear();
      }
      found = types_.find(name);
    }
    return found == types_.end() ? nullptr : &found->second;
  }

  void read(const Type& type, std::size_t line_size) {
    if (cells_.size() <= type.columns) {
      return log_->damaged(lines_.place(), line_size, "a record that is cut short");
    }
    values_.resize(type.columns + 1);
    for (std::size_t i = 0; i < type.columns; ++i) {
      const bool is_used = (type.records.convert && !is_text(type.codes[i])) ||
                           (type.records.time_us && type.records.time_us.offset == 8 * i);
      values_[i] = is_used ? log::number_in(cells_[i + 1]) : kAbsent;
      if (is_used && std::isnan(values_[i]) && !is_word(cells_[i + 1])) {
        return log_->damaged(lines_.place(), line_size, "a record with a damaged number");
      }
    }
    records_.read(type.records, reinterpret_cast<const char*>(values_.data()));
    if (cells_[0] == "MSG") records_.read_message(cells_[type.columns]);
    if (cells_[0] != "PARM") return;
    const std::size_t name = type.records.time_us ? 2 : 1;
    if (name + 1 < cells_.size()) {
      records_.read_parameter(cells_[name], log::number_in(cells_[name + 1]));
    }
  }

  log::Contents* log_;
  LineReader lines_;
  Records records_;
  std::map<std::string, Type, std::less<>> types_;
  log::Words cells_;
  std::vector<double> values_;
  bool in_preamble_ = true;
  bool looked_ahead_ = false;
};

}  // namespace

bool is_text(const std::filesystem::path& path) {
  constexpr std::size_t kLongestPreamble = 200;
  if (!std::filesystem::is_regular_file(path)) return false;
  LineReader lines(path);
  log::Words cells;
  for (auto line = lines.next(); line && lines.number() < kLongestPreamble; line = lines.next()) {
    log::split(*line, ',', cells);
    if (is_format(cells)) return true;
  }
  return false;
}

std::unique_ptr<log::Reader> open_text(log::Contents& contents) {
  return std::make_unique<TextReader>(contents);
}

}  // namespace tb::dataflash
