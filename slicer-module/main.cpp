// Every Fascicle module for 3D Slicer. The program's file name says which command it is: FascicleRun is "run".

#include <algorithm>
#include <cctype>
#include <filesystem>
#include <iostream>

#include "inputs.h"
#include "outputs.h"
#include "xml.h"

namespace fs = std::filesystem;

namespace {

// FascicleRun needs a node, and Slicer's importers lose most makers' gradients. So run has a second module for a
// folder.
constexpr char study_module[] = "FascicleRunStudy";

std::string module_name(const Json &command) {
    std::string name = "Fascicle";
    for (std::string word : split(command["name"].text, '-')) {
        word[0] = static_cast<char>(std::toupper(static_cast<unsigned char>(word[0])));
        name += word;
    }
    return name;
}

// Slicer scans all that was printed each time there is more, so this prints whole percents only.
class Progress {
public:
    bool operator()(double fraction, const std::string &stage) {
        const int percent = static_cast<int>(fraction * 100);
        if (stage != stage_) std::cout << "<filter-comment>" << escaped(stage) << "</filter-comment>\n";
        if (percent != percent_) std::cout << "<filter-progress>" << percent / 100.0 << "</filter-progress>\n";
        std::cout.flush();
        stage_ = stage;
        percent_ = percent;
        return true;
    }

private:
    std::string stage_;
    int percent_ = -1;
};

// A name in a message must not pass for one of Slicer's progress tags.
void say(const std::string &text) { std::cout << replaced(text, "<filter-", "< filter-") << std::endl; }

void require_output(const Panel &panel, const Arguments &arguments) {
    const auto is_output = [](const Argument &argument) { return argument.widget->gives_output(); };
    if (panel.needs_output && std::none_of(arguments.given.begin(), arguments.given.end(), is_output)) {
        throw fascicle::Error(FSC_STATUS_BAD_USAGE, "No output is chosen. Create a node under Outputs.");
    }
}

// Slicer makes a folder of the hierarchy that it was given and deletes the node, so a second Apply comes without one.
bool leaves_earlier_models(const Panel &panel, const Arguments &arguments) {
    const auto gives_models = [](const Widget &widget) { return widget.role == Role::Models; };
    const auto renews = [&](const Argument &one) {
        return one.widget->gives_output() &&
               (one.widget->element.tag == "geometry" || one.widget->element.tag == "directory");
    };
    return !arguments.return_file.empty() && std::any_of(panel.widgets.begin(), panel.widgets.end(), gives_models) &&
           std::none_of(arguments.given.begin(), arguments.given.end(), renews);
}

void run(const Panel &panel, const Arguments &arguments) {
    require_output(panel, arguments);
    std::string warnings;
    const Warn warn = [&](const std::string &message) {
        const std::string warning = arguments.readable(message);
        if (warnings.find(warning) != std::string::npos) return;
        say("Warning: " + warning);
        warnings += warning + "\n";
    };
    try {
        const auto result = options_for(panel, arguments).on_progress(Progress()).on_warning(warn).call();
        write_nodes(result, arguments, warn);
        if (leaves_earlier_models(panel, arguments)) {
            warn("Any bundles in the views are of an earlier run. Create a new node for the models each time.");
        }
        const std::string summary = arguments.readable(result.text());
        say(summary);
        if (!arguments.return_file.empty()) write_returned(arguments.return_file, summary, warnings);
    } catch (const fascicle::Error &error) {
        throw fascicle::Error(error.status(), arguments.readable(error.what()));
    }
}

void respond(const fs::path &program, const std::vector<std::string> &words) {
    const Json library = Json::parse(fsc_describe());
    const std::vector<Json> &commands = library["commands"].items;
    const std::string question = words.size() == 1 ? words[0] : "";
    if (question == "--modules") {
        for (const Json &command : commands) std::cout << module_name(command) << '\n';
        std::cout << study_module << '\n';
        return;
    }
    const std::string name = program.stem().u8string();
    const bool of_study = name == study_module;
    const auto command = std::find_if(commands.begin(), commands.end(), [&](const Json &one) {
        return of_study ? one["name"].is("run") : module_name(one) == name;
    });
    if (command == commands.end()) {
        throw fascicle::Error(FSC_STATUS_BAD_USAGE, name + " is no module's name. Give the program its name back.");
    }
    const Panel panel = Panel::of(library, *command, of_study);
    if (question == "--xml") {
        std::cout << module_xml(panel);
    } else if (question == "--help" || question == "-h") {
        std::cout << panel.help << "\nThis is a module for 3D Slicer.\n\n";
        for (const Widget &widget : panel.widgets) {
            if (widget.role != Role::Returned) std::cout << "  --" << widget.name << "\n      " << widget.help << '\n';
        }
    } else {
        run(panel, Arguments::parse(panel, words));
    }
}

} // namespace

// Exit codes are the command's: 1 for bad input, 2 for bad usage.
int main(int argc, char **argv) {
    try {
        respond(fs::u8path(argv[0]), {argv + 1, argv + argc});
        return 0;
    } catch (const fascicle::Error &error) {
        std::cerr << error.what() << '\n';
        return error.status() == FSC_STATUS_BAD_USAGE ? 2 : 1;
    } catch (const std::exception &error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}
