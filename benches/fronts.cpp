// Prints the seconds that `run` takes through the C boundary: fronts files|memory DWI TEMPLATE OUT
// With "memory" the scan is handed over as Slicer holds it, with the gradient running fastest, which has to be copied.
#include <fascicle.hpp>

#include <chrono>
#include <iostream>

int main(int argc, char **argv) {
    if (argc != 5) return 2;
    fascicle::Options options("run");
    options.set("input", argv[2]).set("template", argv[3]).set("tracts", argv[4]);
    auto start = std::chrono::steady_clock::now();
    if (std::string(argv[1]) == "memory") {
        const fascicle::Data scan = fascicle::Data::read(argv[2]);
        fsc_volume volume = scan.volume();
        const ptrdiff_t voxels = volume.strides[3], components = volume.components;
        std::vector<float> interleaved(volume.value_count);
        for (ptrdiff_t i = 0; i < voxels * components; ++i) {
            interleaved[i % voxels * components + i / voxels] = static_cast<const float *>(volume.values)[i];
        }
        volume.values = interleaved.data();
        for (int axis = 0; axis < 3; ++axis) volume.strides[axis] *= components;
        volume.strides[3] = 1;
        start = std::chrono::steady_clock::now();
        options.set("input", fascicle::Data::from(volume));
    }
    options.call();
    std::cout << std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count() << '\n';
}
