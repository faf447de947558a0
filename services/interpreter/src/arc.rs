//! Arcs from the ways in which programs give them. Each turns anticlockwise about a unit `normal`.

use tactus_model::geometry::{Arc, Vector, add, cross, dot, norm, scale, sub};

use crate::fault::{Fault, Result, refuse};

/// Points nearer than this are one point: far above the noise of arithmetic, far below any machine.
const SAME_POINT: f64 = 1e-7;
/// A radius may be out by this share of itself, up to [`MOST_ALLOWANCES`] times the allowance.
const RADIUS_SHARE: f64 = 0.001;
const MOST_ALLOWANCES: f64 = 100.0;

/// The arc about `center`. One that ends where it starts is a whole circle.
///
/// The radii of start and end may differ by `allowance`, since programs round their figures.
pub(crate) fn from_center(
    start: Vector,
    end: Vector,
    center: Vector,
    normal: Vector,
    allowance: f64,
) -> Result<Arc> {
    let (from, to) = (flatten(sub(start, center), normal), flatten(sub(end, center), normal));
    let (start_radius, end_radius) = (norm(from), norm(to));
    if start_radius.min(end_radius) < SAME_POINT {
        refuse!("the arc has no radius: its centre lies on its start or its end");
    }
    let allowed = (RADIUS_SHARE * start_radius.max(end_radius)).clamp(allowance, MOST_ALLOWANCES * allowance);
    if (start_radius - end_radius).abs() > allowed {
        let message = format!(
            "the arc's end is off its circle: the radius is {start_radius:.4} mm at the start and \
             {end_radius:.4} mm at the end"
        );
        return Err(Fault::new(message).help("check the centre, the plane, and whether centres are absolute"));
    }
    let angle = dot(cross(from, to), normal).atan2(dot(from, to));
    let sweep = match angle.abs() * start_radius < SAME_POINT {
        true => 360.0,
        false => angle.to_degrees().rem_euclid(360.0),
    };
    Ok(Arc { center: sub(start, from), normal, sweep })
}

/// The arc of `radius`: up to half a turn where that is positive, and more where it is negative.
///
/// A radius that falls short by no more than `allowance` gives half a turn.
pub(crate) fn from_radius(
    start: Vector,
    end: Vector,
    radius: f64,
    normal: Vector,
    allowance: f64,
) -> Result<Arc> {
    let chord = flatten(sub(end, start), normal);
    let half = norm(chord) / 2.0;
    if half < SAME_POINT / 2.0 {
        let fault = Fault::new("an arc given by its radius cannot end where it starts");
        return Err(fault.help("give the centre of a whole circle"));
    }
    if radius == 0.0 || half - radius.abs() > allowance {
        refuse!(
            "a radius of {:.4} mm is too small for ends that lie {:.4} mm apart",
            radius.abs(),
            2.0 * half
        );
    }
    let height = ((radius - half) * (radius + half)).max(0.0).sqrt().copysign(radius);
    let center = add(add(start, scale(chord, 0.5)), scale(cross(normal, chord), height / (2.0 * half)));
    Ok(Arc { center, normal, sweep: 2.0 * half.atan2(height).to_degrees() })
}

/// The arc that passes `between`, in whatever plane the three points span.
pub(crate) fn through(start: Vector, between: Vector, end: Vector) -> Result<Arc> {
    let (first, second) = (sub(between, start), sub(end, start));
    let upright = cross(first, second);
    if norm(upright) <= SAME_POINT * (norm(first) + norm(second)) {
        refuse!("the three points of the arc lie on one line");
    }
    let spoke = add(
        scale(cross(upright, first), dot(second, second)),
        scale(cross(second, upright), dot(first, first)),
    );
    let center = add(start, scale(spoke, 0.5 / dot(upright, upright)));
    from_center(start, end, center, upright.map(|part| part / norm(upright) + 0.0), SAME_POINT)
}

/// The part of a vector that lies in the plane.
pub(crate) fn flatten(vector: Vector, normal: Vector) -> Vector {
    sub(vector, scale(normal, dot(vector, normal)))
}

#[cfg(test)]
mod tests {
    use super::*;

    const UP: Vector = [0.0, 0.0, 1.0];

    #[test]
    fn a_closed_arc_is_a_circle_and_a_tiny_one_stays_tiny() {
        let sweep = |y| from_center([50.0, 0.0, 0.0], [50.0, y, -1.0], [0.0; 3], UP, 0.01).unwrap().sweep;
        assert_eq!((sweep(0.0), sweep(1e-12)), (360.0, 360.0));
        assert!(sweep(1e-5) < 1e-4);
    }

    #[test]
    fn both_forms_give_the_same_arc() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..1000 {
            let (first, sweep) = (random.f64() * 360.0, 1.0 + random.f64() * 358.0);
            let on_circle =
                |angle: f64| [3.0 + 7.0 * angle.to_radians().cos(), 7.0 * angle.to_radians().sin(), 2.0];
            let (start, end) = (on_circle(first), on_circle(first + sweep));
            let by_radius = from_radius(start, end, 7.0_f64.copysign(180.0 - sweep), UP, 0.01).unwrap();
            for arc in [by_radius, from_center(start, end, [3.0, 0.0, 9.0], UP, 0.01).unwrap()] {
                assert!((arc.sweep - sweep).abs() < 1e-6 && norm(sub(arc.center, [3.0, 0.0, 2.0])) < 1e-6);
            }
        }
    }

    #[test]
    fn rounding_is_allowed_for_and_mistakes_are_not() {
        assert_eq!(from_radius([0.0; 3], [10.001, 0.0, 0.0], 5.0, UP, 0.01).unwrap().sweep, 180.0);
        assert!(from_radius([0.0; 3], [10.1, 0.0, 0.0], 5.0, UP, 0.01).is_err());
        assert!(from_center([0.0; 3], [10.005, 0.0, 0.0], [5.0, 0.0, 0.0], UP, 0.01).is_ok());
        assert!(from_center([0.0; 3], [10.1, 0.0, 0.0], [5.0, 0.0, 0.0], UP, 0.01).is_err());
    }
}
