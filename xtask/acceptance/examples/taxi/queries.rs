//! The examples' SQL.

/// Kinetica's SQL: the miles between pickup and drop-off, by vendor.
pub const DISTANCES: &str = "
WITH trip AS (
    SELECT vendor_id,
        DECIMAL(0.000621371 * GEODIST(pickup_longitude, pickup_latitude, dropoff_longitude, dropoff_latitude)) AS mi
    FROM nyctaxi)
SELECT vendor_id, DECIMAL(MIN(mi)) AS min_geo_miles, DECIMAL(AVG(mi)) AS avg_geo_miles, DECIMAL(MAX(mi)) AS max_geo_miles
FROM trip WHERE mi >= 0.01 AND mi <= 100 GROUP BY vendor_id";

/// Kinetica's SQL: each zone's pickups and the percentage of them at night, in all and by vendor.
pub const PIVOT: &str = "
SELECT * FROM (
    SELECT objectid, CASE WHEN GROUPING(vendor_id) = 1 THEN 'ALL' ELSE vendor_id END AS who, COUNT(*) AS n,
        DECIMAL(SUM(CASE WHEN HOUR(pickup_datetime) < 5 OR HOUR(pickup_datetime) > 19 THEN 1 ELSE 0 END)) / COUNT(*) * 100 AS pct
    FROM nyctaxi JOIN taxi_zone ON STXY_INTERSECTS(pickup_longitude, pickup_latitude, geom) = 1
    GROUP BY objectid, ROLLUP(vendor_id))
PIVOT (MAX(n) AS tp, MAX(pct) AS npp FOR who IN ('ALL', 'CMT', 'NYC', 'VTS', 'YCAB'))";

/// Local SQL over `stats`, which is [`PIVOT`].
pub const WHOLE_PIVOT: &str = "SELECT * FROM stats ORDER BY objectid";

/// Local SQL over `stats` and the file `zones`, under the guide's labels. Ties go by zone, as in the answers.
pub fn night(min_pickups: u32) -> String {
    format!(
        r#"
SELECT zone AS "Pickup Zone", all_tp AS "Total Pickups", all_npp AS "Overall Night Pickup Percentage",
    cmt_npp AS "CMT NPP", nyc_npp AS "NYC NPP", vts_npp AS "VTS NPP", ycab_npp AS "YCAB NPP"
FROM stats JOIN zones USING (objectid)
WHERE all_tp > {min_pickups} AND all_npp > 50 ORDER BY all_npp DESC, objectid"#
    )
}
