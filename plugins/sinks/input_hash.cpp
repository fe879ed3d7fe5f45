#include <fmt/format.h>
#include <xxhash.h>

#include <tb/sink.hpp>

namespace {

/// Hashes samples as their readers get them: after injection, with their times of arrival. It goes
/// field by field, because the padding of a message holds anything.
class InputHash final : public tb::Sink {
 public:
  explicit InputHash(tb::Setup& setup) {
    setup.subscribe({"channels", {"imu?", "gnss?", "baro?", "mag?", "vio*"}, "Channels to hash"},
                    nullptr, {[this](const tb::Message& message) { add(message); }});
  }

 private:
  void add(const tb::Message& message) {
    const tb_type& type = *message.channel->type;
    bytes_ = message.channel->name;
    bytes_.append(reinterpret_cast<const char*>(&message.arrival_ns), sizeof(tb::Time));
    bytes_.append(static_cast<const char*>(message.data), sizeof(tb::Time));
    for (const tb_field& field : std::span(type.fields, type.field_count)) {
      const char* place = static_cast<const char*>(message.data) + field.offset;
      if (field.scalar == TB_FIELD_BUFFER) {
        const auto& buffer = *reinterpret_cast<const tb_buffer*>(place);
        hash_ = XXH3_64bits_withSeed(buffer.data, buffer.size, hash_);
      } else if (field.scalar == TB_FIELD_TEXT) {
        bytes_ += place;
      } else {
        bytes_.append(place, field.count * (field.scalar == TB_FIELD_U32 ? 4 : 8));
      }
    }
    hash_ = XXH3_64bits_withSeed(bytes_.data(), bytes_.size(), hash_);
  }

  void finish() override {
    tb::OutputFile file = create("input_hash.txt");
    file.write(fmt::format("{:016x}\n", hash_));
    file.close();
  }

  std::uint64_t hash_ = 0;
  std::string bytes_;
};

}  // namespace

TB_PLUGIN(InputHash, "input_hash", "Writes a hash of the samples, to prove that runs saw the same")
