"""Tell what a file is from its contents, to explain why it could not be read."""

import re

from ._stl import is_binary_stl

_CONVERT = "Export the surface as STL, OBJ or PLY, or the mesh as Gmsh MSH."
_MESH_IT = "Mesh it, for example with Gmsh, and save the mesh as MSH or STL."
_UNPACK = "Unpack it, and name the mesh file itself."
_DOWNLOAD = "Download the file itself."

# What the start of a file matches, what that makes it, and the remedy.
_FOREIGN = (
    (rb"\A\x1f\x8b", "a gzip archive", _UNPACK),
    (rb"(?s)\APK\x03\x04.*3D/", "a 3MF file", _CONVERT),
    (rb"\APK\x03\x04", "a ZIP archive", _UNPACK),
    (rb"\A(BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd)", "a compressed archive", _UNPACK),
    (rb"\A\x89HDF", "an HDF5 file, such as MED, CGNS or Fluent's .msh.h5", _CONVERT),
    (rb"\A(glTF|\s*\{[^}]*\"(asset|accessors)\")", "a glTF file", _CONVERT),
    (rb"\A(Kaydara FBX|; FBX)", "an FBX file", _CONVERT),
    (rb"\ABLENDER", "a Blender project", _CONVERT),
    (rb"\Aversion https://git-lfs", "a Git LFS pointer", "Fetch the file itself with 'git lfs pull'."),
    (rb"(?i)\A\s*<(!doctype html|html)", "a web page", _DOWNLOAD),
    (rb"\A\s*\(\s*\d+\s+[\"(\d]", "an Ansys Fluent mesh", _CONVERT),
    (rb"GAMBIT NEUTRAL FILE", "an Ansys Gambit mesh", _CONVERT),
    (rb"(?im)^(/PREP7|NBLOCK,|/COM,\s*ANSYS)", "an Ansys Mechanical (CDB) mesh", _CONVERT),
    (rb"(?im)^\s*MESH\b.*\bdimension\b", "a GiD mesh", _CONVERT),
    (rb"\A\s*\$(NOD|PTS)\s", "a Gmsh mesh of version 1", "Save it from Gmsh as version 4.1 or 2.2."),
    (rb"(?m)^(SetFactory|Point)\s*\(", "a Gmsh geometry script", _MESH_IT),
    (rb"\A\s*ISO-10303-21", "a STEP model", _MESH_IT),
    (rb"\A.{72}S[ 0]{6}1\s", "an IGES model", _MESH_IT),
    (rb"(?i)\A\s*# vtk DataFile|<VTKFile", "a VTK file", _CONVERT),
    (rb"\A\s*(#.*\n\s*)*(ST)?C?N?OFF\s", "an OFF mesh", _CONVERT),
    (rb"(?m)^\s*MeshVersionFormatted", "a Medit mesh", _CONVERT),
    (rb"(?im)^\*(heading|node)\b", "an Abaqus or LS-DYNA input file", _CONVERT),
    (rb"(?m)^(BEGIN BULK|GRID[ *,])", "a Nastran input file", _CONVERT),
    (rb"\A\s*-1\s+(151|164|2411)\s", "an I-DEAS universal file", _CONVERT),
    (rb"\A\s*(#.*\n\s*)*mesh3d\s", "a Netgen mesh", _CONVERT),
    (rb"\A# Created by COMSOL", "a COMSOL mesh", _CONVERT),
    (rb"\A\s*<(\?xml|COLLADA|amf)", "an XML file", _CONVERT),
    (rb"\A\s*\d+ +\d+ +\d+ *\r?\n *\S+( +\S+){2,3} *\r?\n", "a FreeFEM mesh, or a table of numbers", _CONVERT),
)
_READABLE = {
    ".msh": (rb"(?m)^\s*\$MeshFormat", "a Gmsh mesh"),
    ".ply": (rb"(?i)\A\s*ply\s[\s\S]*format\s+(ascii|binary)", "a PLY file"),
    ".stl": (rb"(?i)outer\s+loop\s+vertex", "an STL file"),
    ".obj": (rb"(?m)^[ \t]*v([ \t]+[-+.\deE]+){3}", "an OBJ file"),
}


def other_format(data: bytes, suffix: str) -> str | None:
    """What a file is and what to do, if it is recognised as something that its suffix does not say."""
    if not data.strip():
        return "The file is empty. Export the mesh again."
    start = re.sub(rb"\A(\xef\xbb\xbf|\xff\xfe|\xfe\xff)", b"", data[:4000].replace(b"\0", b""))
    own = [key for key, (pattern, _) in _READABLE.items() if re.search(pattern, start)]
    own = [".stl"] if is_binary_stl(data) else own
    if suffix in own:
        return None
    if own:
        return f"This is {_READABLE[own[0]][1]}, although its suffix is '{suffix}'. Rename it to end in {own[0]}."
    for pattern, name, remedy in _FOREIGN:
        if re.search(pattern, start):
            expected = f"not {_READABLE[suffix][1]}" if suffix in _READABLE else "which cannot be read"
            return f"This is {name}, {expected}. {remedy}"
    return None
