#include "definitions.hpp"

#include <tb/setup.hpp>

#include "../../common/log/words.hpp"

namespace tb::ros {
namespace {

using log::Scalar;

constexpr std::uint32_t kLargest = 65'535;
constexpr int kDeepest = 8;
constexpr int kMostLines = 100'000;

Scalar scalar_of(std::string_view type) {
  if (type == "float32") return Scalar::kF32;
  if (type == "float64") return Scalar::kF64;
  if (type == "bool" || type == "byte" || type == "char") return Scalar::kU8;
  return log::scalar_named(std::string(type) + "_t");
}

std::string bare_name(std::string_view type) {
  return std::string(type.substr(type.rfind('/') + 1));
}

class Flattener {
 public:
  Flattener(std::string_view text, const Definitions& others) : others_(&others) {
    log::Words lines;
    log::split(text, '\n', lines);
    std::string name;
    for (std::string_view line : lines) {
      line = log::trimmed(line.substr(0, line.find_first_of("#\r")));
      if (line.starts_with("MSG:")) {
        name = bare_name(log::trimmed(line.substr(4)));
      } else if (!line.empty() && line.find('=') == std::string_view::npos) {  // not a constant
        fields_[name].emplace_back(line);
      } else if (line.find("<=") < line.find(' ')) {
        fields_[name].emplace_back("string bounded");
      }
    }
  }

  /// Appends the type `name`; the outermost has none.
  bool add(const std::string& name, const std::string& prefix, int depth) {
    if (!fields_.contains(name) && !name.empty()) {
      fields_[name] = Flattener((*others_)(name), *others_).fields_[""];
    }
    const Names& lines = fields_[name];
    return depth <= kDeepest && !lines.empty() &&
           std::ranges::all_of(lines, [&](auto& line) { return add_field(line, prefix, depth); });
  }

  FixedType result;

 private:
  bool add_field(std::string_view line, const std::string& prefix, int depth) {
    log::Words words;
    log::split(line, ' ', words);
    if (words.size() < 2 || ++lines_read_ > kMostLines) return false;
    const std::string_view type = words[0].substr(0, words[0].find('['));
    const std::string name = prefix + std::string(words[1]);
    const double length =
        type == words[0]
            ? 1
            : log::number_in(words[0].substr(type.size() + 1, words[0].size() - type.size() - 2));
    if (!(length >= 1 && length <= kLargest) || type.ends_with("string")) return false;
    const auto count = static_cast<std::uint32_t>(length);
    if (const Scalar scalar = scalar_of(type); scalar != Scalar::kNone) {
      const std::uint32_t width = size_of(scalar);
      const std::uint32_t offset = (result.size + width - 1) / width * width;
      result.layout.fields.emplace(name, log::Field{scalar, offset, count});
      result.size = offset + (count * width);
      return result.size <= kLargest;
    }
    for (std::uint32_t i = 0; i < count; ++i) {
      const std::string index = count > 1 ? std::to_string(i) + '_' : "";
      if (!add(bare_name(type), name + '_' + index, depth + 1)) return false;
    }
    return true;
  }

  const Definitions* others_;
  std::map<std::string, Names> fields_;  ///< By type.
  int lines_read_ = 0;
};

}  // namespace

std::optional<FixedType> fixed_type(std::string_view text, const Definitions& others) {
  Flattener flattener(text, others);
  if (!flattener.add("", "", 0)) return {};
  return std::move(flattener.result);
}

std::vector<FixedType> released_px4_types(std::string_view name) {
  // Fields that nothing reads are run together.
  const std::string stamps = "uint64 timestamp\nuint64 timestamp_sample\nuint32 device_id\n";
  const std::string report =
      "float32 s_variance_m_s\nfloat32 course_sigma\nuint8 fix_type\nfloat32 eph\nfloat32 epv\n"
      "float32 hdop\nfloat32[2] vdop_and_noise\nuint16 gain\nuint8 jamming_state\n"
      "int32 jamming_indicator\nuint8 spoofing_state\nfloat32 speed\nfloat32 vel_n_m_s\n"
      "float32 vel_e_m_s\nfloat32 vel_d_m_s\nfloat32 course\nbool vel_ned_valid\nint32 utc_lead\n"
      "uint64 time_utc_usec\nuint8 satellites_used\nfloat32[4] heading_and_rtcm\nuint8 rtcm\n";
  Names texts;
  if (name == "SensorCombined") {
    texts = {
        "uint64 timestamp\nfloat32[3] gyro_rad\nuint32[2] spans\nfloat32[3] accelerometer_m_s2\n"
        "uint32 span\nuint8[4] clipping_and_calibration"};
  } else if (name == "SensorGps") {  // 1.14, and then 1.15 and 1.16
    texts = {stamps + "int32 lat\nint32 lon\nint32 alt\nint32 ellipsoid\n" + report,
             stamps + "float64 latitude_deg\nfloat64 longitude_deg\nfloat64 altitude_msl_m\n" +
                 "float64 ellipsoid\n" + report + "uint8[2] rtcm_state"};
  }
  std::vector<FixedType> types;
  for (const std::string& text : texts) types.push_back(*fixed_type(text, {}));
  return types;
}

}  // namespace tb::ros
