#include <fmt/format.h>

#include <utility>

#include "runs.hpp"

namespace tb::tools {
namespace {

// A task's list holds texts that each end in a zero byte, so any name fits. For each job: its
// folder, input hash, working folder and timeout, then the number of its words, then those.
constexpr std::size_t kHeadTexts = 5;
constexpr int kMostArraysAtATime = 16;

std::string list_entry(const Job& job) {
  Names texts{job.out, job.input_hash, job.command.folder, fmt::format("{}", job.command.timeout_s),
              std::to_string(job.command.words.size())};
  texts.insert(texts.end(), job.command.words.begin(), job.command.words.end());
  return join(texts, {"\0", 1}) + '\0';
}

std::vector<Job> read_list(const fs::path& path) {
  Names texts;
  std::string text;
  for (const char letter : read_text(path)) {
    if (letter != 0) text += letter;
    if (letter == 0) texts.push_back(std::exchange(text, ""));
  }
  std::vector<Job> jobs;
  std::span<const std::string> rest = texts;
  while (rest.size() > kHeadTexts) {
    const double count = to_number(rest[4]);
    if (!(count >= 1 && count <= static_cast<double>(rest.size() - kHeadTexts))) break;
    const auto words = rest.subspan(kHeadTexts, static_cast<std::size_t>(count));
    jobs.push_back({rest[0], {{words.begin(), words.end()}, rest[2], to_number(rest[3])}, rest[1]});
    rest = rest.subspan(kHeadTexts + words.size());
  }
  if (jobs.empty() || !rest.empty()) {
    throw BadInput(path.string() + " is no list of runs from `compare --slurm`");
  }
  return jobs;
}

/// The cluster's `MaxArraySize`, which every index must be below. Slurm's default if it is not
/// told.
std::size_t largest_array() {
  double limit = kAbsent;
  run_all({{{"scontrol", "show", "config"}, {}, 60}}, 1, [&](std::size_t, const Ending& ending) {
    const std::string& text = ending.out;
    for (const char* key : {"MaxArraySize", "max_array_tasks"}) {
      const std::size_t digits = text.find_first_of("0123456789", text.find(key));
      if (digits != std::string::npos) limit = std::fmin(limit, to_number(text.substr(digits)));
    }
  });
  return limit >= 1 ? static_cast<std::size_t>(limit) : 1001;
}

/// Slurm reads the whole path of a log as a pattern, and takes the backslashes out of it.
std::string log_pattern(const fs::path& folder) {
  if (folder.string().find('\\') != std::string::npos) return "/dev/null";
  return replace_all(folder, "%", "%%") + "/%a.log";
}

/// Writes the files of one array, and gives the command that submits it.
Command prepare_array(std::span<const std::string> lists, const fs::path& array,
                      const std::string& command, int at_a_time, const Names& sbatch_arguments) {
  fs::create_directories(array);
  for (std::size_t i = 0; i < lists.size(); ++i) {
    replace_file(array / fmt::format("{}.runs", i), lists[i]);
  }
  const char* plugins = std::getenv("TRUEBEARING_PLUGIN_PATH");
  const std::string stem = shell_text({array}) + "/\"$SLURM_ARRAY_TASK_ID\"";
  const std::string log = log_pattern(array);
  replace_file(array / "task.sh",
               fmt::format("#!/bin/sh\nexport TRUEBEARING_PLUGIN_PATH={}\n"
                           "exec {} compare --slurm-task {}.runs{}\n",
                           shell_text({plugins != nullptr ? plugins : ""}), shell_text({command}),
                           stem, log == "/dev/null" ? " >" + stem + ".log 2>&1" : ""));

  Names words{"sbatch", "--wait", "--job-name=truebearing", "--output=" + log,
              fmt::format("--array=0-{}{}", lists.size() - 1,
                          at_a_time > 0 ? fmt::format("%{}", at_a_time) : "")};
  words.insert(words.end(), sbatch_arguments.begin(), sbatch_arguments.end());
  words.emplace_back("task.sh");
  return {words, array};
}

}  // namespace

void execute_on_slurm(const std::vector<Job>& jobs, const fs::path& folder, int most_tasks,
                      int at_a_time, const Names& sbatch_arguments) {
  if (jobs.empty()) return;
  Names lists(std::min(jobs.size(), static_cast<std::size_t>(most_tasks)));
  for (std::size_t i = 0; i < jobs.size(); ++i) lists[i % lists.size()] += list_entry(jobs[i]);
  const std::size_t largest = largest_array();
  std::vector<Command> arrays;
  for (std::size_t first = 0; first < lists.size(); first += largest) {
    const auto part = std::span(lists).subspan(first, std::min(largest, lists.size() - first));
    // Its own folder, since tasks of an earlier array may still be waiting.
    const fs::path array = folder / hash_text(join(Names(part.begin(), part.end()), "\n"));
    arrays.push_back(
        prepare_array(part, array, jobs[0].command.words[0], at_a_time, sbatch_arguments));
  }
  fmt::print(stderr, "Submitting {} tasks to Slurm in {} array(s). Their logs go to {}\n",
             lists.size(), arrays.size(), folder.string());
  Progress progress(jobs.size());
  const auto show = [&] {
    progress.show(static_cast<std::size_t>(
        std::ranges::count_if(jobs, [](const Job& job) { return fs::exists(record_path(job)); })));
  };
  const auto ended = [&](std::size_t /*index*/, const Ending& ending) {
    if (ending.code != 0 && ending.out.empty()) {  // it prints the number of what it submits
      throw std::runtime_error("Slurm did not take the study: " + ending.cause());
    }
    show();
  };
  // Slurm caps the running tasks of each array apart, so under a cap they go one by one.
  run_all(arrays, at_a_time > 0 ? 1 : kMostArraysAtATime, ended, show);
}

void execute_slurm_task(const fs::path& list) {
  std::vector<Job> jobs = read_list(list);
  std::erase_if(jobs, is_finished);
  execute(jobs, 1);
}

}  // namespace tb::tools
