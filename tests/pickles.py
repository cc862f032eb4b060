"""What a pickle depends on."""

import io
import pickle


def names_in(stream, *packages):
    """Return the names of the classes and functions that a pickle takes from these packages."""
    names = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            if module.partition(".")[0] in packages:
                names.add(name)
            return super().find_class(module, name)

    Recorder(io.BytesIO(stream)).load()
    return names
