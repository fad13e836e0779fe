// Each frame repeats the references to the mesh, since not every reader follows XInclude. FolderWriteText() checks the
// stream's error flag.
#include "output/xdmf.h"
#include "base/text.h"

typedef struct {
  const GridSize *size;
  const QuantityArray *quantities;
  const FrameArray *frames;
} Document;

// XML has no way to write control characters, U+FFFE and U+FFFF.
static void WriteEscaped(FILE *file, const char *text)
{
  for (int length; *text; text += PetscMax(length, 1)) {
    length = CharacterLength(text);
    if (strchr("<>&\"'", *text)) fprintf(file, "&#%d;", *text);
    else if ((unsigned char)*text < ' ') fputc(' ', file);
    else if (!length || !strncmp(text, "\xEF\xBF\xBE", 3) || !strncmp(text, "\xEF\xBF\xBF", 3)) fputc('?', file);
    else fprintf(file, "%.*s", length, text);
  }
}

static void WriteItem(FILE *file, bool integer, PetscInt64 rows, int width, int segment, const char *path)
{
  fprintf(file, "<DataItem Format=\"HDF\" DataType=\"%s\" Precision=\"%d\" Dimensions=\"%lld",
          integer ? "Int" : "Float", integer ? (int)sizeof(PetscInt) : 8, (long long)rows);
  if (width > 1) fprintf(file, " %d", width);
  fprintf(file, "\">%s:%s</DataItem>", SegmentName(segment).text, path);
}

static void WriteMesh(FILE *file, const GridSize *size, int segment)
{
  static const char *const names[SHAPE_COUNT + 1] = {
      "Polyvertex", "Polyline", "Triangle", "Quadrilateral", "Tetrahedron", "Hexahedron", "Wedge", "Pyramid", "Mixed"};
  const int width = size->shape == SHAPE_COUNT ? 1 : ShapeVertexCount(size->shape);

  fprintf(file, "    <Topology TopologyType=\"%s\" NumberOfElements=\"%lld\"", names[size->shape],
          (long long)size->cells);
  if (width > 1) fprintf(file, " NodesPerElement=\"%d\"", width);
  fputs(">", file);
  WriteItem(file, true, size->entries / width, width, segment, "/mesh/cells");
  fputs("</Topology>\n    <Geometry GeometryType=\"XYZ\">", file);
  WriteItem(file, false, size->points, 3, segment, "/mesh/points");
  fputs("</Geometry>\n    <Attribute Name=\"region\" AttributeType=\"Scalar\" Center=\"Cell\">", file);
  WriteItem(file, true, size->cells, 1, segment, "/mesh/region");
  fputs("</Attribute>\n", file);
}

static void WriteFrame(FILE *file, const Document *document, PetscInt index)
{
  const Frame *frame = &document->frames->items[index];

  fprintf(file, "   <Grid Name=\"mesh\" GridType=\"Uniform\">\n    <Time Value=\"%.17g\"/>\n", frame->time);
  WriteMesh(file, document->size, document->frames->items[0].segment);
  ArrayEach (q, document->quantities) {
    const char *type = q->width == 1 ? "Scalar" : q->width == 3 ? "Vector" : "Tensor";

    fputs("    <Attribute Name=\"", file);
    WriteEscaped(file, q->name);
    fprintf(file, "\" AttributeType=\"%s\" Center=\"Node\">", type);
    WriteItem(file, false, document->size->points, q->width, frame->segment, FramePath(index, q->name).text);
    fputs("</Attribute>\n", file);
  }
  fputs("   </Grid>\n", file);
}

static void WriteDocument(FILE *file, const void *content)
{
  const Document *document = content;

  fputs("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<Xdmf Version=\"3.0\">\n <Domain>\n", file);
  fputs("  <Grid Name=\"solution\" GridType=\"Collection\" CollectionType=\"Temporal\">\n", file);
  for (PetscInt i = 0; i < document->frames->count; i++) WriteFrame(file, document, i);
  fputs("  </Grid>\n </Domain>\n</Xdmf>\n", file);
}

PetscErrorCode XdmfWrite(const Folder *folder, const char *name, const GridSize *size, const QuantityArray *quantities,
                         const FrameArray *frames)
{
  return FolderWriteText(folder, name, WriteDocument,
                         &(Document){.size = size, .quantities = quantities, .frames = frames});
}
