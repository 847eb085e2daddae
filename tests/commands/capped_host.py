"""A host whose memory is limited. It makes one call, then a small one, and prints how both ended as JSON.

usage: capped_host.py LIBRARY RLIMIT_AS|RLIMIT_DATA MEGABYTES COMMAND OPTIONS_AS_JSON
"""

import ctypes
import json
import resource
import sys


def call(library, command, settings):
    options, result, error = ctypes.c_void_p(), ctypes.c_void_p(), ctypes.c_void_p(library.fsc_error_new())
    status = (
        library.fsc_options_new(command.encode(), ctypes.byref(options), error)
        or library.fsc_options_set_json(options, settings.encode(), error)
        or library.fsc_call(options, ctypes.byref(result), error)
    )
    library.fsc_result_free(result)
    library.fsc_options_free(options)
    message, needed = library.fsc_error_message(error).decode(), library.fsc_error_memory_needed(error)
    library.fsc_error_free(error)
    return {"status": status, "message": message, "megabytes": needed / 2**20}


def main():
    path, kind, megabytes, command, settings = sys.argv[1:]
    library = ctypes.CDLL(path)
    library.fsc_error_new.restype = ctypes.c_void_p
    library.fsc_error_message.restype = ctypes.c_char_p
    library.fsc_error_memory_needed.restype = ctypes.c_size_t
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(getattr(resource, kind), [int(megabytes) << 20] * 2)
    outcome = call(library, command, settings)
    print(json.dumps(outcome | {"afterwards": call(library, "phantom", '{"voxel_size": 4, "directions": 6}')}))


if __name__ == "__main__":
    main()
