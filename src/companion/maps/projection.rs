//! From a model's coordinates to longitude and latitude.

use proj4rs::Proj;
use proj4rs::adaptors::transform_xy;

use super::invalid;
use crate::error::Result;
use crate::network::Point;

/// Seven decimals of a degree are a centimetre.
const PER_DEGREE: f64 = 1e7;

/// The way from one coordinate reference system to WGS 84.
pub(crate) struct Projection {
    from: Proj,
    to: Proj,
}

impl Projection {
    /// `crs` is a code such as `EPSG:3067`, a URN with such a code, or a PROJ string.
    pub fn new(crs: &str) -> Result<Self> {
        let upper = crs.trim().to_ascii_uppercase();
        let code = upper.rsplit([':', '/']).next().unwrap_or_default().trim();
        let definition = match code {
            "CRS84" => "WGS84".into(),
            _ if upper.starts_with('+') => crs.into(),
            _ if upper.contains("EPSG") => format!("EPSG:{code}"),
            _ => upper.clone(),
        };
        let read = |definition: &str| {
            Proj::from_user_string(definition).map_err(|cause| {
                invalid(format!(
                    "the coordinate system {crs:?} cannot be used ({cause}); \
                     give a code such as \"EPSG:3067\", or a PROJ string"
                ))
            })
        };
        Ok(Self { from: read(&definition)?, to: read("+proj=longlat +datum=WGS84")? })
    }

    /// Longitude and latitude in degrees, unless the point is not on the earth.
    pub fn to_wgs84(&self, Point { x, y }: Point) -> Option<[f64; 2]> {
        let (x, y) = if self.from.is_latlong() { (x.to_radians(), y.to_radians()) } else { (x, y) };
        let (longitude, latitude) = transform_xy(&self.from, &self.to, x, y).ok()?;
        let degrees = |angle: f64| (angle.to_degrees() * PER_DEGREE).round() / PER_DEGREE;
        let [longitude, latitude] = [longitude, latitude].map(degrees);
        (longitude.abs() <= 180.0 && latitude.abs() <= 90.0).then_some([longitude, latitude])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_false_origin_of_a_utm_zone_is_on_its_meridian_at_the_equator() -> Result<()> {
        for crs in
            ["EPSG:32635", "epsg: 32635", "urn:ogc:def:crs:EPSG::32635", "+proj=utm +zone=35"]
        {
            let origin = Point { x: 500_000.0, y: 0.0 };
            assert_eq!(Projection::new(crs)?.to_wgs84(origin), Some([27.0, 0.0]), "{crs}");
        }
        Ok(())
    }

    #[test]
    fn metres_are_not_taken_for_degrees() -> Result<()> {
        let degrees = Projection::new("EPSG:4326")?;
        assert_eq!(degrees.to_wgs84(Point { x: -71.5, y: 42.25 }), Some([-71.5, 42.25]));
        assert_eq!(degrees.to_wgs84(Point { x: 391_804.0, y: 6_911_956.0 }), None);
        Ok(())
    }

    #[test]
    fn an_unknown_system_is_named() {
        for crs in ["EPSG:1", "Finland", "", "+proj=nothing"] {
            let message = Projection::new(crs).err().unwrap().to_string();
            assert!(message.contains(&format!("{crs:?}")), "{message}");
        }
    }
}
