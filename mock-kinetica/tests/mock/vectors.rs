//! The mock against what the vendor's clients produce.

use mock_kinetica::Cluster;
use serde_json::{Value as Json, json};

use crate::support::{assert_refused, rows, start};

fn vectors(file: &str) -> Vec<Json> {
    let text =
        std::fs::read_to_string(format!("{}/../fixtures/{file}", env!("CARGO_MANIFEST_DIR")));
    text.unwrap()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// With 31 workers and two maps, a wrong slot passes for about one vector in a thousand.
#[tokio::test]
async fn workers_own_exactly_the_keys_that_the_vendor_routes_to_them() {
    let (cluster, head) = start(Cluster::builder().workers(31).strict_routing(true)).await;
    let workers = cluster.worker_urls();
    let mut cases = Vec::new();
    for vector in vectors("routing-vectors.jsonl")
        .into_iter()
        .filter(|v| v["input"] == "valid")
    {
        let table = vector["id"].as_str().unwrap().to_owned();
        let columns = vector["columns"].as_array().unwrap().iter().map(|column| {
            let name_and_type = [column["name"].clone(), column["type"].clone()];
            Json::from([&name_and_type[..], column["properties"].as_array().unwrap()].concat())
        });
        head.create(&table, columns.collect(), json!({}))
            .await
            .unwrap();
        let records = head.records(&table, json!([vector["values"]])).await;
        let slot = vector.get("recommended").unwrap_or(&vector)["slot"]
            .as_u64()
            .unwrap() as usize;
        cases.push((table, records, slot));
    }
    assert_eq!(cases.len(), 382);

    for _ in 0..2 {
        let shards = head.call("/admin/show/shards", json!({})).await.unwrap();
        for (table, records, slot) in &cases {
            let rank = shards["rank"][slot].as_u64().unwrap() as usize;
            let reply = head
                .at(&workers[rank - 1])
                .insert_records(table, records, json!({}))
                .await;
            assert_eq!(
                reply.unwrap_or_else(|error| panic!("{table}: {error}"))["count_inserted"],
                1
            );
            let other = head.at(&workers[rank % workers.len()]);
            assert_refused(
                other.insert_records(table, records, json!({})).await,
                "Strict routing",
            );
        }
        cluster.rebalance();
    }
    assert_eq!(cluster.rows_received()[0], 0);
    assert_eq!(cluster.rows_refused().iter().sum::<u64>(), 2 * 382);
}

#[tokio::test]
async fn the_vendors_records_decode_to_their_values_and_encode_back() {
    let (_cluster, head) = start(Cluster::builder()).await;
    let vectors = vectors("record-vectors.jsonl");
    assert_eq!(vectors.len(), 40);
    for vector in vectors {
        let table = vector["id"].as_str().unwrap();
        let request = json!({"type_definition": vector["type_schema"].to_string(), "properties": vector["properties"]});
        let created = head.call("/create/type", request).await.unwrap();
        head.call(
            "/create/table",
            json!({"table_name": table, "type_id": created["type_id"]}),
        )
        .await
        .unwrap();
        let record = vector["avro_hex"].as_str().unwrap().to_owned();
        head.insert_records(table, &[record], json!({}))
            .await
            .unwrap_or_else(|error| panic!("{table}: {error}"));

        let stored = rows(&head.select(table, &["*"], json!({})).await.unwrap());
        if vector["properties"].to_string().contains("init_with") {
            assert!(
                stored[0]
                    .as_array()
                    .unwrap()
                    .iter()
                    .all(|filled| filled != "")
            );
            continue;
        }
        let fields = vector["type_schema"]["fields"].as_array().unwrap().iter();
        let expected: Json = fields
            .map(|field| vector["record"][field["name"].as_str().unwrap()].clone())
            .collect();
        assert_eq!(stored, json!([expected]), "{table}");
        let whole = head
            .page("/get/records", json!({"table_name": table}))
            .await
            .unwrap();
        assert_eq!(
            whole["records_binary"],
            json!([vector["avro_hex"]]),
            "{table}"
        );
    }
}
