"""Copies pinned Maven artifacts, and all that they depend on, into a folder."""

import subprocess

_COPY = "org.apache.maven.plugins:maven-dependency-plugin:3.11.0:copy-dependencies"
_POM = """<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>recorder</groupId><artifactId>scenario</artifactId><version>1</version>
  <dependencyManagement><dependencies>{boms}</dependencies></dependencyManagement>
  <dependencies>{jars}</dependencies>
</project>
"""


def install_jars(coordinates, folder):
    """Fill `folder`/lib. A coordinate is GROUP:ARTIFACT:VERSION, followed by `:pom` to import a BOM."""
    boms = [_dependency(name.removesuffix(":pom"), bom=True) for name in coordinates if name.endswith(":pom")]
    jars = [_dependency(name, bom=False) for name in coordinates if not name.endswith(":pom")]
    (folder / "pom.xml").write_text(_POM.format(boms="".join(boms), jars="".join(jars)))
    options = ["--batch-mode", "--quiet", "-DincludeScope=runtime", "-DoutputDirectory=lib"]
    subprocess.run(["mvn", *options, _COPY], cwd=folder, check=True)


def _dependency(coordinate, *, bom):
    group, artifact, version = coordinate.split(":")
    name = f"<groupId>{group}</groupId><artifactId>{artifact}</artifactId><version>{version}</version>"
    return f"<dependency>{name}{'<type>pom</type><scope>import</scope>' if bom else ''}</dependency>"
