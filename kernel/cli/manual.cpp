#include <fmt/format.h>

#include "commands.hpp"

namespace tb::cli {
namespace {

std::string roff(std::string_view text) {
  std::string safe = "\\&";  // so that a leading dot is no request
  for (const char letter : text) {
    if (letter == '-' || letter == '\\') safe += '\\';
    safe += letter == '\\' ? 'e' : letter;
  }
  return safe;
}

/// Names come from plugins too, so only plain ones go into a script.
std::string plain_words(const Names& words) {
  Names plain = words;
  std::erase_if(plain, [](const std::string& word) {
    return !std::ranges::all_of(
        word, [](unsigned char c) { return std::isalnum(c) != 0 || c == '_' || c == '-'; });
  });
  return join(plain, " ");
}

Names shipped(const Names& groups) {
  Names names;
  for (const std::string& group : groups) {
    std::error_code missing;
    for (const auto& file : std::filesystem::directory_iterator(config_folder() / group, missing)) {
      if (file.path().extension() == ".toml") names.push_back(file.path().stem());
    }
  }
  std::ranges::sort(names);
  return names;
}

/// What may stand for a positional argument, beside a file.
Names words_for(const std::string& form) {
  if (form == "FILE") return shipped(kConfigGroups);
  if (form.starts_with("STUDY")) return shipped({"studies"});
  if (form != "KIND") return {};
  Names kinds(kernel::kAllKinds.begin(), kernel::kAllKinds.end());
  kinds.emplace_back("tool");
  return kinds;
}

}  // namespace

std::string man_page(const Syntax& syntax) {
  std::string page =
      fmt::format(".TH TRUEBEARING 1 \"\" \"truebearing " TB_VERSION
                  "\"\n.SH NAME\ntruebearing \\- {}\n"
                  ".SH SYNOPSIS\n.B truebearing\n.I command\n.RI [ options ]\n.SH COMMANDS\n",
                  syntax.description);
  for (const Syntax::Subcommand& command : syntax.commands) {
    page += fmt::format(".SS {}\n{}.\n", roff(command.name), roff(command.description));
    for (const Syntax::Option& option : command.options) {
      page += fmt::format(".TP\n\\fB{}\\fR{}\\fI{}\\fR\n{}.\n", roff(join(option.flags, ", ")),
                          option.flags.empty() ? "" : " ", roff(option.form), roff(option.help));
    }
  }
  return page + fmt::format(
                    ".SH ENVIRONMENT\n.TP\n.B TRUEBEARING_PLUGIN_PATH\n"
                    "Folders of plugins, joined by colons.\n.SH EXIT STATUS\n{}\n"
                    ".SH SEE ALSO\nThe manual, in share/doc/truebearing.\n",
                    roff(syntax.footer));
}

std::string completion_script(const Syntax& syntax) {
  Names commands;
  std::string cases;
  for (const Syntax::Subcommand& command : syntax.commands) {
    if (plain_words({command.name}).empty()) continue;
    commands.push_back(command.name);
    Names flags;
    Names words;
    for (const Syntax::Option& option : command.options) {
      flags.insert(flags.end(), option.flags.begin(), option.flags.end());
      if (option.flags.empty() && words.empty()) words = words_for(option.form);
    }
    cases += fmt::format("    {}) flags='{}' words='{}' ;;\n", command.name, plain_words(flags),
                         plain_words(words));
  }
  return fmt::format(R"sh(# For bash, and for zsh after `autoload -U bashcompinit && bashcompinit`.
_truebearing() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} flags='--help --version' words='{}'
  ((COMP_CWORD == 1)) || case ${{COMP_WORDS[1]}} in
{}  esac
  [[ ${{COMP_WORDS[COMP_CWORD - 1]}} == -* ]] && words=
  [[ $word == -* ]] && words=$flags
  COMPREPLY=($(compgen -W "$words" -- "$word"))
  if ((COMP_CWORD > 1)) && [[ $word != -* ]]; then
    local IFS=$'\n'
    COMPREPLY+=($(compgen -f -- "$word"))
  fi
}}
complete -o filenames -F _truebearing truebearing
)sh",
                     join(commands, " "), cases);
}

}  // namespace tb::cli
