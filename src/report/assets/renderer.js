
// WebGL: streamlines as ribbons that face the viewer and are shaded as tubes, and slices of FA.
// The scene is in RAS, scaled to span -1 to 1.

const CAMERA = `#version 300 es
  uniform mat3 turn;
  uniform vec2 zoom;
  vec4 project(vec3 seen) { return vec4(seen.xy * zoom, -seen.z / 2.0, 1.0); }`;

const TUBE_VERTEX = `${CAMERA}
  uniform float radius;
  layout(location = 0) in vec3 position;
  layout(location = 1) in vec3 tangent;
  layout(location = 2) in vec2 edgeAndAlong;
  out vec3 sideways, facing;
  out float edge, along, depth;
  void main() {
    vec3 seen = turn * position, direction = normalize(turn * tangent + 1e-9);
    sideways = normalize(vec3(-direction.y, direction.x, 0.0) + 1e-9);
    facing = cross(direction, sideways);
    edge = edgeAndAlong.x;
    along = edgeAndAlong.y;
    depth = seen.z;
    gl_Position = project(seen + sideways * edge * radius);
  }`;

const TUBE_FRAGMENT = `#version 300 es
  precision highp float;
  uniform sampler2D colours;
  in vec3 sideways, facing;
  in float edge, along, depth;
  out vec4 colour;
  void main() {
    vec3 normal = normalize(sideways * edge + facing * sqrt(max(1.0 - edge * edge, 0.02)));
    float light = max(dot(normal, normalize(vec3(-0.3, 0.4, 0.87))), 0.0);
    vec3 paint = texture(colours, vec2(along, 0.5)).rgb;
    colour = vec4((paint * (0.38 + 0.72 * light) + 0.16 * pow(light, 24.0)) * clamp(0.9 + 0.4 * depth, 0.5, 1.05), 1.0);
  }`;

const SLICE_VERTEX = `${CAMERA}
  uniform vec3 low, high;
  uniform int axis;
  uniform float share;
  out vec3 voxel;
  void main() {
    vec3 corner = vec3(share, gl_VertexID & 1, gl_VertexID >> 1);
    voxel = axis == 0 ? corner : axis == 1 ? corner.zxy : corner.yzx;
    gl_Position = project(turn * mix(low, high, voxel));
  }`;

const SLICE_FRAGMENT = `#version 300 es
  precision highp float;
  uniform highp sampler3D faAndLesion;
  in vec3 voxel;
  out vec4 colour;
  void main() {
    vec2 value = texture(faAndLesion, voxel).rg;
    if (value.r < 0.012 && value.g < 0.5) discard;
    colour = vec4(mix(vec3(0.1, 0.11, 0.13) + value.r, vec3(1.0, 0.45, 0.7), 0.6 * smoothstep(0.4, 0.6, value.g)), 1.0);
  }`;

const TUBE_RADIUS_MM = 0.42;
const FLOATS_A_VERTEX = 8;

// One triangle strip: two vertices a point, and a repeated one at each end of a line to join it unseen to the next.
function ribbons(bundle, pointsPerLine) {
  const points = new Int16Array(bytes(bundle.points).buffer);
  const along = bundle.along ? bytes(bundle.along) : null;
  const count = points.length / 3;
  const vertices = new Float32Array((2 * count + (2 * count) / pointsPerLine) * FLOATS_A_VERTEX);
  let filled = 0;
  for (let point = 0; point < count; point++) {
    const first = point % pointsPerLine === 0;
    const last = (point + 1) % pointsPerLine === 0;
    const [before, after] = [first ? point : point - 1, last ? point : point + 1];
    for (const edge of first ? [-1, -1, 1] : last ? [-1, 1, 1] : [-1, 1]) {
      for (let axis = 0; axis < 3; axis++) {
        vertices[filled + axis] = points[3 * point + axis] / 32767;
        vertices[filled + 3 + axis] = points[3 * after + axis] - points[3 * before + axis];
      }
      vertices[filled + 6] = edge;
      vertices[filled + 7] = along ? along[point] / 255 : 0;
      filled += FLOATS_A_VERTEX;
    }
  }
  return vertices;
}

class Renderer {
  constructor(gl, scene) {
    this.gl = gl;
    this.scene = scene;
    this.tubes = this.program(TUBE_VERTEX, TUBE_FRAGMENT);
    this.planes = this.program(SLICE_VERTEX, SLICE_FRAGMENT);
    this.meshes = [];
    gl.enable(gl.DEPTH_TEST);
    gl.pixelStorei(gl.UNPACK_ALIGNMENT, 1);
    gl.clearColor(13 / 255, 17 / 255, 25 / 255, 1);
    this.texture(gl.TEXTURE_2D, gl.NEAREST);
    if (scene.slices) {
      this.texture(gl.TEXTURE_3D, gl.LINEAR);
      gl.texImage3D(gl.TEXTURE_3D, 0, gl.RG8, ...scene.slices.size, 0, gl.RG, gl.UNSIGNED_BYTE, bytes(scene.slices.voxels));
    }
  }

  program(vertex, fragment) {
    const { gl } = this;
    const program = gl.createProgram();
    for (const [kind, source] of [[gl.VERTEX_SHADER, vertex], [gl.FRAGMENT_SHADER, fragment]]) {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    }
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, gl.LINK_STATUS)) throw new Error(gl.getProgramInfoLog(program));
    return program;
  }

  texture(target, filter) {
    const { gl } = this;
    gl.bindTexture(target, gl.createTexture());
    for (const name of [gl.TEXTURE_MIN_FILTER, gl.TEXTURE_MAG_FILTER]) gl.texParameteri(target, name, filter);
    for (const name of [gl.TEXTURE_WRAP_S, gl.TEXTURE_WRAP_T, gl.TEXTURE_WRAP_R]) gl.texParameteri(target, name, gl.CLAMP_TO_EDGE);
  }

  // Built when a bundle is first shown.
  mesh(index) {
    const { gl } = this;
    if (!this.meshes[index]) {
      const vertices = ribbons(this.scene.bundles[index], this.scene.pointsPerLine);
      this.meshes[index] = { array: gl.createVertexArray(), count: vertices.length / FLOATS_A_VERTEX };
      gl.bindVertexArray(this.meshes[index].array);
      gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
      gl.bufferData(gl.ARRAY_BUFFER, vertices, gl.STATIC_DRAW);
      [3, 3, 2].forEach((size, location) => {
        gl.enableVertexAttribArray(location);
        gl.vertexAttribPointer(location, size, gl.FLOAT, false, 4 * FLOATS_A_VERTEX, 12 * location);
      });
    }
    return this.meshes[index];
  }

  use(program, { axes, zoom }) {
    const { gl } = this;
    const uniform = (name) => gl.getUniformLocation(program, name);
    gl.useProgram(program);
    gl.uniformMatrix3fv(uniform('turn'), true, axes.flat());
    gl.uniform2fv(uniform('zoom'), zoom);
    return uniform;
  }

  // `painted` holds [index, colours along the bundle]; `slices` holds [axis, share of the way along it].
  draw(camera, painted, slices) {
    const { gl, scene } = this;
    gl.viewport(0, 0, gl.drawingBufferWidth, gl.drawingBufferHeight);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    gl.uniform1f(this.use(this.tubes, camera)('radius'), TUBE_RADIUS_MM / scene.radius);
    for (const [index, colours] of painted) {
      const mesh = this.mesh(index);
      gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGB8, colours.length / 3, 1, 0, gl.RGB, gl.UNSIGNED_BYTE, colours);
      gl.bindVertexArray(mesh.array);
      gl.drawArrays(gl.TRIANGLE_STRIP, 0, mesh.count);
    }
    gl.bindVertexArray(null);
    const uniform = this.use(this.planes, camera);
    for (const [axis, share] of slices) {
      gl.uniform3fv(uniform('low'), scene.slices.low);
      gl.uniform3fv(uniform('high'), scene.slices.high);
      gl.uniform1i(uniform('axis'), axis);
      gl.uniform1f(uniform('share'), share);
      gl.drawArrays(gl.TRIANGLE_STRIP, 0, 4);
    }
  }
}
