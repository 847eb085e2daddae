// Names the streamlines of a vtkPolyData, whose points are never copied: label_polydata IN.vtp TEMPLATE OUT.vtp
#include <fascicle.hpp>

#include <iostream>
#include <numeric>

#include <vtkCellArray.h>
#include <vtkCellData.h>
#include <vtkFieldData.h>
#include <vtkFloatArray.h>
#include <vtkIntArray.h>
#include <vtkNew.h>
#include <vtkPolyData.h>
#include <vtkSmartPointer.h>
#include <vtkStringArray.h>
#include <vtkTypeInt64Array.h>
#include <vtkXMLPolyDataReader.h>
#include <vtkXMLPolyDataWriter.h>

// The points must be floats in RAS, and lie in the order of the lines, as every tractography program leaves them.
fascicle::Data borrow(const vtkSmartPointer<vtkPolyData> &polydata) {
    vtkCellArray *lines = polydata->GetLines();
    auto *points = polydata->GetPoints() ? vtkFloatArray::SafeDownCast(polydata->GetPoints()->GetData()) : nullptr;
    if (!points || !lines->ConvertTo64BitStorage()) throw std::runtime_error("there are no float points");
    for (vtkIdType i = 0; i < lines->GetNumberOfConnectivityIds(); ++i) {
        if (lines->GetConnectivityArray64()->GetValue(i) != i) throw std::runtime_error("the points are out of order");
    }
    auto tracts = fascicle::blank<fsc_tracts>();
    tracts.points = points->GetPointer(0);
    tracts.point_count = points->GetNumberOfTuples();
    tracts.offsets = reinterpret_cast<const int64_t *>(lines->GetOffsetsArray64()->GetPointer(0));
    tracts.line_count = lines->GetNumberOfCells();
    return fascicle::Data::from(tracts, std::make_shared<vtkSmartPointer<vtkPolyData>>(polydata));
}

// The polydata reads the library's buffers, so it must not be changed, nor outlive the data that `tracts` views.
vtkSmartPointer<vtkPolyData> wrap(const fsc_tracts &tracts) {
    const int not_owned = 1;
    vtkNew<vtkFloatArray> coordinates;
    coordinates->SetNumberOfComponents(3);
    coordinates->SetArray(const_cast<float *>(tracts.points), 3 * tracts.point_count, not_owned);
    vtkNew<vtkPoints> points;
    points->SetData(coordinates);

    vtkNew<vtkTypeInt64Array> offsets, connectivity;
    offsets->SetVoidArray(const_cast<int64_t *>(tracts.offsets), tracts.line_count + 1, not_owned);
    connectivity->SetNumberOfValues(tracts.point_count);
    std::iota(connectivity->Begin(), connectivity->End(), 0);
    vtkNew<vtkCellArray> lines;
    lines->SetData(offsets, connectivity);

    vtkNew<vtkIntArray> labels;
    labels->SetName("bundle");
    labels->SetNumberOfValues(tracts.line_count);
    labels->Fill(0);
    for (size_t group = 0; group < tracts.group_count; ++group) {
        const fsc_group &bundle = tracts.groups[group];
        for (size_t i = 0; i < bundle.member_count; ++i) labels->SetValue(bundle.members[i], int(group + 1));
    }

    // Without this, Slicer would take a model's points as LPS.
    vtkNew<vtkStringArray> space;
    space->SetName("SPACE");
    space->InsertNextValue("RAS");

    auto polydata = vtkSmartPointer<vtkPolyData>::New();
    polydata->SetPoints(points);
    polydata->SetLines(lines);
    polydata->GetCellData()->AddArray(labels);
    polydata->GetFieldData()->AddArray(space);
    return polydata;
}

int main(int argc, char **argv) try {
    if (argc != 4) return 2;
    vtkNew<vtkXMLPolyDataReader> reader;
    reader->SetFileName(argv[1]);
    reader->Update();
    const vtkSmartPointer<vtkPolyData> input = reader->GetOutput();

    fascicle::Options options("bundle");
    const fascicle::Data labelled = options.set("input", borrow(input)).set("template", argv[2]).call()["output"];
    const vtkSmartPointer<vtkPolyData> output = wrap(labelled.tracts());
    const bool shared = output->GetPoints()->GetVoidPointer(0) == input->GetPoints()->GetVoidPointer(0);
    std::cout << "points " << (shared ? "shared" : "copied") << '\n';

    vtkNew<vtkXMLPolyDataWriter> writer;
    writer->SetInputData(output);
    writer->SetFileName(argv[3]);
    writer->SetCompressorTypeToNone();
    return writer->Write() ? 0 : 1;
} catch (const std::exception &error) {
    std::cerr << error.what() << '\n';
    return 1;
}
