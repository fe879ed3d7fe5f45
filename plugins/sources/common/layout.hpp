#pragma once

#include "dialect.hpp"
#include "headings.hpp"

namespace tb::table {

/// What the user says about a table. Whatever is left at "auto" or empty is worked out.
struct Options {
  std::string channel;
  std::string prefix;  ///< Of the options' keys, such as `source.vio.`, for messages.
  std::string type = "auto";
  std::string quaternion = "auto";
  std::string frame = "auto";
  int instance = -1;
  std::map<std::string, std::string> columns{};  ///< A heading, or a number from 1, for a column.
  std::map<std::string, std::string> units{};    ///< For a field or a column.
};

/// The message types that a table can hold.
Names type_names();

/// Which cell of a row goes where in a message.
struct Layout {
  struct Mapping {
    Column column;
    std::size_t cell;
    Conversion to_si;
  };

  const tb_type* type = nullptr;
  std::string channel;
  std::vector<std::byte> blank;  ///< A message with its defaults.
  std::size_t time_cell = 0;
  int time_power = 9;
  std::vector<Mapping> mappings;
  std::vector<Mapping> extras;  ///< Into `Extras`.
  bool north_east_down = false;
  bool lacks_w = false;
  double instance = kAbsent;  ///< The one whose rows are read, if a column tells them apart.
  Names warnings;
  Names assumptions;  ///< What could not be told, each with the option that settles it.
};

/// Throws BadInput, starting with `place`, if the table cannot be made into messages.
Layout lay_out(const Survey& survey, const Options& options, const std::string& place);

}  // namespace tb::table
