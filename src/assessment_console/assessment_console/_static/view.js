// The skeleton and the ball in three dimensions, drawn by three.js only when something has changed.
import { element } from "./dom.js";

const SIDES = { Front: 0.35, Side: -Math.PI / 2, Back: Math.PI };
const FOLLOWING_MS = 700;
const BALL_RADIUS_M = 0.11;

function makeBall() {
  const ball = new THREE.Group();
  for (let part = 0; part < 4; part++) {
    const slice = new THREE.SphereGeometry(BALL_RADIUS_M, 8, 20, (part * Math.PI) / 2, Math.PI / 2);
    const color = [0x0072b2, 0xf2bf33, 0xd55e00, 0xdbe1e7][part];
    ball.add(new THREE.Mesh(slice, new THREE.MeshLambertMaterial({ color })));
  }
  return ball;
}

export class View {
  constructor(box) {
    this.box = box;
    this.canvas = element("canvas", { role: "img", ariaLabel: "The child’s posture, or the ball, in three dimensions" });
    this.message = element("p");
    const turn = (angle) => () => this.turnTo(angle);
    const buttons = Object.entries(SIDES).map(([name, angle]) => element("button", { onclick: turn(angle) }, name));
    this.buttons = element("div", { className: "stack", role: "group", ariaLabel: "Seen from" }, ...buttons);
    box.append(this.canvas, this.message, this.buttons);
    this.canvas.onpointermove = (event) => event.buttons && this.turnTo(this.angle - event.movementX / 100);
    new ResizeObserver(() => this.requestDraw()).observe(box);
    Object.assign(this, { angle: 0.6, heading: null, frames: new Map() });
  }

  // `pose` gives each frame its parent, position and quaternion, as TF does. `absence` is said without either.
  show(figure, pose, ball, absence) {
    const hasChanged = figure !== this.figure || pose !== this.pose || ball !== this.ballTurn;
    Object.assign(this, { figure, pose, ballTurn: ball });
    const isEmpty = !(figure && pose) && !ball;
    const text = this.renderer === null ? "This browser cannot draw in 3-D." : isEmpty ? absence : "";
    if (this.message.textContent !== text) this.message.textContent = text;
    this.buttons.hidden = !pose;
    if (hasChanged) this.requestDraw();
  }

  turnTo(angle) {
    this.angle = angle;
    this.requestDraw();
  }

  requestDraw() {
    this.request ||= requestAnimationFrame((nowMs) => {
      this.request = 0;
      if (this.box.clientWidth && this.renderer === undefined) this.setUp();
      if (this.box.clientWidth && this.renderer) this.draw(nowMs);
    });
  }

  setUp() {
    try {
      this.renderer = new THREE.WebGLRenderer({ canvas: this.canvas, antialias: devicePixelRatio < 2 });
    } catch {
      this.renderer = null;
      return;
    }
    this.renderer.setClearColor(0xffffff);
    this.camera = new THREE.PerspectiveCamera(28, 1, 0.1, 30);
    this.camera.up.set(0, 0, 1);
    const lamp = new THREE.DirectionalLight(0xffffff, 0.5);
    lamp.position.set(1, 2, 2);
    this.floor = new THREE.Mesh(new THREE.CircleGeometry(0.45, 40), new THREE.MeshBasicMaterial({ color: 0xeef1f4 }));
    this.ball = makeBall();
    this.scene = new THREE.Scene().add(new THREE.AmbientLight(0xffffff, 0.62), this.camera.add(lamp), this.floor, this.ball);
    this.sphere = new THREE.SphereGeometry(0.5, 14, 10);
    this.cylinder = new THREE.CylinderGeometry(0.5, 0.5, 1, 14, 1, true).rotateX(Math.PI / 2);
  }

  build() {
    for (const frame of this.frames.values()) {
      frame.removeFromParent();
      for (const child of frame.children) child.material?.dispose();
    }
    this.frames.clear();
    for (const { segment, is_cylinder, centre_m, size_m, colour, opacity } of this.figure ?? []) {
      // Paler, not see-through, which would show the shapes inside.
      const color = new THREE.Color(1, 1, 1).lerp(new THREE.Color(...colour), opacity);
      const mesh = new THREE.Mesh(is_cylinder ? this.cylinder : this.sphere, new THREE.MeshLambertMaterial({ color }));
      mesh.position.set(...centre_m);
      mesh.scale.set(...size_m);
      if (!this.frames.has(segment)) this.frames.set(segment, new THREE.Group());
      this.frames.get(segment).add(mesh);
    }
    Object.assign(this, { built: this.figure, heightM: 0 });
  }

  place() {
    for (const [segment, frame] of this.frames) {
      const [parentName, ...numbers] = this.pose?.[segment] || [];
      const parent = this.frames.get(parentName) ?? this.scene;
      frame.visible = numbers.length > 0;
      if (!frame.visible) continue;
      if (frame.parent !== parent) parent.add(frame);
      frame.position.fromArray(numbers);
      frame.quaternion.fromArray(numbers, 3);
    }
  }

  // The camera goes round the arena with the child, but slowly enough to show the pelvis's own twist.
  follow(pelvis, nowMs) {
    const left = new THREE.Vector3(0, 1, 0).applyQuaternion(pelvis.quaternion);
    const heading = Math.atan2(-left.x, left.y);
    const turn = heading - (this.heading ??= heading);
    this.heading += Math.atan2(Math.sin(turn), Math.cos(turn)) * Math.min((nowMs - (this.drawnMs ?? 0)) / FOLLOWING_MS, 1);
    this.drawnMs = nowMs;
    this.heightM ||= new THREE.Box3().setFromObject(this.scene).max.z;
    const headM = this.frames.get("head")?.getWorldPosition(new THREE.Vector3()).z ?? 0;
    this.heightM = Math.max(this.heightM, 1.25 * headM, 0.5);
  }

  draw(nowMs) {
    if (this.built !== this.figure) this.build();
    this.place();
    const pelvis = this.frames.get("pelvis");
    const hasBody = Boolean(pelvis?.visible);
    this.floor.visible = hasBody;
    this.ball.visible = Boolean(this.ballTurn);
    if (this.ballTurn) this.ball.quaternion.fromArray(this.ballTurn);
    if (hasBody) this.follow(pelvis, nowMs);
    const heading = this.heading ?? 0;
    // Only the ball's turn is known, not its place.
    this.ball.position.set(hasBody ? 0.45 * Math.cos(heading) : 0, hasBody ? 0.45 * Math.sin(heading) : 0, BALL_RADIUS_M);
    const [middleM, awayM] = hasBody ? [0.46 * this.heightM, 2.45 * this.heightM] : [BALL_RADIUS_M, 0.8];
    this.camera.position.set(awayM * Math.cos(heading + this.angle), awayM * Math.sin(heading + this.angle), middleM + 0.15 * awayM);
    this.camera.lookAt(0, 0, middleM);
    const [width, height] = [this.box.clientWidth, this.box.clientHeight].map((size) => Math.round(size * Math.min(devicePixelRatio, 2)));
    if (this.canvas.width !== width || this.canvas.height !== height) {
      this.renderer.setSize(width, height, false);
      this.camera.aspect = width / height;
      this.camera.updateProjectionMatrix();
    }
    this.renderer.render(this.scene, this.camera);
    this.canvas.dataset.frames = this.renderer.info.render.frame;
    this.canvas.dataset.shows = hasBody ? "skeleton" : this.ballTurn ? "ball" : "";
  }
}
