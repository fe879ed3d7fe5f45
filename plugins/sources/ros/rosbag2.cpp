#include "bag_source.hpp"
#include "mcap_reader.hpp"
#include "sqlite.hpp"

namespace tb::ros {
namespace {

namespace fs = std::filesystem;

bool is_sqlite(const fs::path& file) {
  return log::head_of(file, kSqliteMagic.size()) == kSqliteMagic;
}

bool is_metadata(const fs::path& file) {
  return log::head_of(file, 256).find("rosbag2_bagfile_information:") != std::string::npos;
}

/// The files say all that metadata.yaml does, and a crash leaves that unwritten.
std::vector<fs::path> parts_of(const fs::path& bag) {
  if (!fs::is_directory(bag) && !is_metadata(bag)) return {bag};
  std::vector<fs::path> files = log::listing(fs::is_directory(bag) ? bag : bag.parent_path());
  std::erase_if(files,
                [](const fs::path& file) { return !is_sqlite(file) && !mcap::is_mcap(file); });
  return files;
}

class Reader final : public log::Reader {
 public:
  Reader(log::Contents& contents, Bag& bag)
      : log_(&contents), decoder_(contents, bag), parts_(parts_of(contents.path)) {
    if (parts_.empty()) {
      throw BadInput(contents.path.string() +
                     ": the bag has no .db3 or .mcap file; unpack any .zstd file with `zstd -d`");
    }
  }

  bool next() override {
    if (part_ != nullptr && part_->next()) return true;
    if (opened_ == parts_.size()) {
      decoder_.finish();
      return false;
    }
    const fs::path& file = parts_[opened_++];
    part_ = mcap::is_mcap(file) ? mcap::open_ros(file, *log_, decoder_)
                                : open_sqlite(file, *log_, decoder_);
    return true;
  }

 private:
  log::Contents* log_;
  Decoder decoder_;
  std::vector<fs::path> parts_;
  std::size_t opened_ = 0;
  std::unique_ptr<log::Reader> part_;
};

struct Rosbag2 final : BagSource<Reader> {
  explicit Rosbag2(Setup& setup)
      : BagSource(setup, setup.path("path", "The bag's folder, or one file of it")) {}

  static std::uint32_t recognise(const fs::path& bag) {
    const bool is_bag = fs::is_directory(bag)
                            ? is_metadata(bag / "metadata.yaml") || !parts_of(bag).empty()
                            : is_sqlite(bag) || is_metadata(bag);
    return is_bag ? TB_FORMAT_YES : TB_FORMAT_NO;
  }
};

}  // namespace
}  // namespace tb::ros

TB_PLUGIN(tb::ros::Rosbag2, "rosbag2", "Reads a ROS 2 bag of SQLite or MCAP files")
