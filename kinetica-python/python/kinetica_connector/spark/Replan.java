package kinetica;

import java.lang.reflect.Field;
import java.util.*;
import org.apache.spark.sql.catalyst.expressions.Attribute;
import org.apache.spark.sql.catalyst.expressions.BloomFilterMightContain;
import org.apache.spark.sql.catalyst.expressions.Literal;
import org.apache.spark.sql.catalyst.plans.logical.*;
import org.apache.spark.sql.catalyst.rules.Rule;
import org.apache.spark.sql.catalyst.trees.TreeNode;
import org.apache.spark.sql.classic.SparkSession;
import org.apache.spark.sql.execution.datasources.v2.DataSourceV2ScanRelation;
import org.apache.spark.sql.execution.datasources.v2.python.*;
import org.apache.spark.sql.sources.Filter;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.util.CaseInsensitiveStringMap;
import scala.collection.immutable.Seq;
import scala.jdk.javaapi.CollectionConverters;

/**
 * Gives each scan of Kinetica a reader of its own.
 *
 * Spark keeps one Python reader for a loaded DataFrame and all that derive from it, and replaces it
 * whenever it pushes filters. Left so, df.count() after df.filter(...).count() would count the
 * filtered rows, and both sides of a union would get the filters of the last.
 *
 * The new reader also fetches only the columns that are used. Janino compiles this, and knows
 * neither generics nor lambdas.
 */
public class Replan extends Rule {
  private static final String EXECUTION = "kinetica.internal.execution";
  private static final String UNBOUNDED = "kinetica.internal.unbounded";

  private final Field source = field("ds");
  private final Field name = field("shortName");
  private final Field options = field("options");
  private final Field filters = field("supportedFilters");
  private List names;
  private String defaultOffset;
  private String defaultLimit;

  /** Takes the place of any earlier copy. */
  public void install(SparkSession session, String names, String offset, String limit) {
    this.names = Arrays.asList(names.split(","));
    defaultOffset = offset;
    defaultLimit = limit;
    List rules = new ArrayList();
    for (Object rule : list(session.experimental().extraOptimizations())) {
      if (!rule.getClass().getName().startsWith("kinetica.")) rules.add(rule);
    }
    rules.add(this);
    session.experimental().extraOptimizations_$eq(seq(rules));
  }

  public TreeNode apply(TreeNode plan) {
    return ((LogicalPlan) plan).transformDownWithSubqueries(new Visitor(this));
  }

  /** Replans the scan that lies under this node with only projections and filters between. */
  LogicalPlan visit(LogicalPlan top) {
    List above = new ArrayList();
    LogicalPlan node = top;
    while (node instanceof Project || node instanceof BaseEvalPython || conditionOf(node) != null) {
      above.add(0, node);
      node = (LogicalPlan) node.children().head();
    }
    if (!(node instanceof DataSourceV2ScanRelation)) return top;
    DataSourceV2ScanRelation relation = (DataSourceV2ScanRelation) node;
    if (!(relation.scan() instanceof PythonScan)) return top;
    PythonScan scan = (PythonScan) relation.scan();
    CaseInsensitiveStringMap given = (CaseInsensitiveStringMap) read(options, scan);
    boolean isOurs = names.contains(((String) read(name, scan)).toLowerCase(Locale.ROOT));
    if (!isOurs || given.containsKey(EXECUTION)) return top;

    // The offset and the limit count rows that pass the whole filter, so they follow Spark's part.
    String offset = (String) given.getOrDefault("egress.offset", defaultOffset);
    String limit = (String) given.getOrDefault("egress.limit", defaultLimit);
    Object lastFilter = offset == null && limit == null ? null : lastFilter(above);

    LogicalPlan plan = replanned(relation, usedColumns(relation, above), lastFilter != null);
    for (Object parent : above) {
      plan = (LogicalPlan) ((LogicalPlan) parent).withNewChildren(seq(Collections.singletonList(plan)));
      if (parent != lastFilter) continue;
      if (offset != null) plan = new Offset(rows("egress.offset", offset), plan);
      if (limit != null) plan = (LogicalPlan) Limit.apply(rows("egress.limit", limit), plan);
    }
    return plan;
  }

  private LogicalPlan replanned(DataSourceV2ScanRelation relation, List columns, boolean isUnbounded) {
    PythonScan scan = (PythonScan) relation.scan();
    Map own = new HashMap(((CaseInsensitiveStringMap) read(options, scan)).asCaseSensitiveMap());
    String execution = SparkSession.active().sparkContext().getLocalProperty("spark.sql.execution.id");
    own.put(EXECUTION, execution == null ? "" : execution);
    if (isUnbounded) own.put(UNBOUNDED, "true");
    StructType schema = new StructType();
    for (Object column : columns) {
      schema = schema.add((StructField) scan.readSchema().apply(((Attribute) column).name()));
    }

    String format = (String) read(name, scan);
    PythonDataSourceV2 fresh = new Fresh(((PythonDataSourceV2) read(source, scan)).source());
    fresh.setShortName(format);
    Filter[] pushed = (Filter[]) read(filters, scan);
    CaseInsensitiveStringMap ownOptions = new CaseInsensitiveStringMap(own);
    if (pushed.length > 0) {
      PythonScanBuilder builder = new PythonScanBuilder(fresh, format, schema, ownOptions);
      if (builder.pushFilters(pushed).length > 0) {
        throw new IllegalStateException("a Kinetica table changed while its query was being planned");
      }
    }

    List arguments = new ArrayList();
    for (int at = 0; at < relation.productArity(); at++) {
      Object argument = relation.productElement(at);
      if (argument == scan) argument = new PythonScan(fresh, format, schema, ownOptions, pushed);
      else if (argument == relation.output()) argument = seq(columns);
      // Spark's notes of what is known about the rows may name columns that are gone.
      else if (argument instanceof Seq) argument = seq(new ArrayList());
      arguments.add(argument);
    }
    return (LogicalPlan) relation.makeCopy(arguments.toArray());
  }

  /** Spark pushes filters only on columns that are fetched. A count needs none, but a batch needs one. */
  private List usedColumns(DataSourceV2ScanRelation relation, List above) {
    List all = list(relation.output());
    Set filtered = new HashSet();
    for (Filter filter : (Filter[]) read(filters, (PythonScan) relation.scan())) {
      for (String[] path : filter.v2references()) filtered.add(path[0]);
    }
    Set used = new HashSet();
    for (Object node : above) {
      for (Object column : list(((LogicalPlan) node).references().toSeq())) {
        used.add(((Attribute) column).exprId());
      }
      if (!(node instanceof Project)) continue;
      List kept = new ArrayList();
      for (Object each : all) {
        Attribute column = (Attribute) each;
        if (used.contains(column.exprId()) || filtered.contains(column.name())) kept.add(column);
      }
      return kept.isEmpty() ? all.subList(0, 1) : kept;
    }
    return all;
  }

  /** A Bloom filter is not the user's: Spark adds it to speed up a join. */
  private static Object lastFilter(List above) {
    Object last = null;
    for (Object node : above) {
      Object condition = conditionOf(node);
      if (condition != null && !(condition instanceof BloomFilterMightContain)) last = node;
    }
    return last;
  }

  /** Null for a node that is no filter. */
  private static Object conditionOf(Object node) {
    if (!(node instanceof org.apache.spark.sql.catalyst.plans.logical.Filter)) return null;
    return ((org.apache.spark.sql.catalyst.plans.logical.Filter) node).condition();
  }

  private static Literal rows(String key, String value) {
    if (!value.trim().matches("[0-9]{1,10}") || Long.parseLong(value.trim()) > Integer.MAX_VALUE) {
      throw new IllegalArgumentException(
          key + " must be from 0 to " + Integer.MAX_VALUE + " where Spark applies part of the filter");
    }
    return new Literal(Integer.valueOf(value.trim()), DataTypes.IntegerType);
  }

  private static List list(Seq items) {
    return CollectionConverters.asJava((scala.collection.Seq) items);
  }

  private static Seq seq(List items) {
    return CollectionConverters.asScala(items).toList();
  }

  private static Field field(String name) {
    try {
      Field field = PythonScan.class.getDeclaredField(name);
      field.setAccessible(true);
      return field;
    } catch (NoSuchFieldException error) {
      throw new IllegalStateException(error);
    }
  }

  private static Object read(Field field, PythonScan scan) {
    try {
      return field.get(scan);
    } catch (IllegalAccessException error) {
      throw new IllegalStateException(error);
    }
  }

  public static class Visitor extends scala.runtime.AbstractPartialFunction {
    private final Replan rule;

    Visitor(Replan rule) {
      this.rule = rule;
    }

    public boolean isDefinedAt(Object node) {
      return true;
    }

    public Object applyOrElse(Object node, scala.Function1 otherwise) {
      return rule.visit((LogicalPlan) node);
    }
  }

  /** Keeps the defaults that the DataFrame was loaded with, even if the source is registered again. */
  public static class Fresh extends PythonDataSourceV2 {
    private final UserDefinedPythonDataSource registered;

    Fresh(UserDefinedPythonDataSource registered) {
      this.registered = registered;
    }

    public UserDefinedPythonDataSource source() {
      return registered;
    }
  }
}
