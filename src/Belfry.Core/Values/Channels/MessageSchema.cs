using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;
using System.Text.Unicode;
using Json.Schema;

namespace Belfry;

/// <summary>A JSON Schema that data must fit.</summary>
internal sealed class MessageSchema(JsonSchema schema)
{
    private static readonly EvaluationOptions s_verdict = new() { OutputFormat = OutputFormat.Flag, RequireFormatValidation = true };
    private static readonly EvaluationOptions s_details = new() { OutputFormat = OutputFormat.Hierarchical, RequireFormatValidation = true };

    // Keywords whose error only says that something inside has failed.
    private static readonly string[] s_applicators =
    [
        "properties", "patternProperties", "additionalProperties", "unevaluatedProperties", "propertyNames", "dependentSchemas",
        "items", "prefixItems", "additionalItems", "unevaluatedItems", "allOf", "anyOf", "oneOf", "then", "else", "$ref",
    ];

    // With a name given twice, a subscriber's parser might keep the value that was not checked.
    private static readonly JsonDocumentOptions s_dataOptions = new() { MaxDepth = 1000, AllowDuplicateProperties = false };
    private static readonly JsonDocumentOptions s_fileOptions = new() { CommentHandling = JsonCommentHandling.Skip, AllowTrailingCommas = true };

    public static MessageSchema? Of(ChannelRule rule) =>
        rule.Schema is not null ? Load(rule.Schema) : rule.SchemaJson is not null ? Parse(rule.SchemaJson) : null;

    /// <exception cref="FormatException">The file does not hold a valid schema.</exception>
    public static MessageSchema Load(string path)
    {
        var json = UnicodeText.ToUtf8(File.ReadAllBytes(path));
        var schema = Parse(Encoding.UTF8.GetString(json), path);

        // A name or a value that was decoded wrongly would match no message. A comment does no harm.
        var reader = new Utf8JsonReader(json, new JsonReaderOptions { CommentHandling = JsonCommentHandling.Skip, AllowTrailingCommas = true });
        while (reader.Read())
        {
            if (!Utf8.IsValid(reader.ValueSpan))
            {
                var line = 1 + json.AsSpan(0, (int)reader.TokenStartIndex).Count((byte)'\n');
                throw new FormatException($"Line {line} of {path} holds {UnicodeText.LegacyCharacter}.");
            }
        }

        return schema;
    }

    /// <summary>Null if the data fits. It may take long, so it is not for an event loop.</summary>
    public Refusal? Check(byte[] data)
    {
        if (data.Length == 0)
        {
            return new Refusal(400, "", "The channel has a schema and the message has no JSON data");
        }

        PatternBudget.Begin();
        try
        {
            using var document = JsonDocument.Parse(data, s_dataOptions);
            return schema.Evaluate(document.RootElement, s_verdict).IsValid ? null : Explain(schema.Evaluate(document.RootElement, s_details));
        }
        catch (RegexMatchTimeoutException)
        {
            return new Refusal(400, "", "The data takes too long to match against the patterns of the schema");
        }
        catch (Exception error)
            when (error is JsonException or JsonSchemaException
                or InvalidOperationException or FormatException or ArgumentException or OverflowException)
        {
            // Legal JSON that .NET cannot decode, such as a lone surrogate or a number of 400 digits.
            return new Refusal(400, "", "The data has a repeated name or a value that cannot be checked against the schema");
        }
        finally
        {
            PatternBudget.End();
        }
    }

    public byte[] ToJson() => JsonSerializer.SerializeToUtf8Bytes(schema.Root.Source);

    /// <exception cref="FormatException">It is not a valid schema.</exception>
    public static MessageSchema Parse(string text) => Parse(text, file: null);

    private static MessageSchema Parse(string text, string? file)
    {
        using var document = ReadJson(text, file);
        try
        {
            // A registry of its own, because two rules may name one file, and so one $id.
            var build = new BuildOptions { SchemaRegistry = new SchemaRegistry(), Dialect = Dialect.Draft202012 };
            var built = JsonSchema.Build(JsonSerializer.SerializeToElement(document), build);
            var nodes = new HashSet<JsonSchemaNode>(ReferenceEqualityComparer.Instance);
            CheckReferences(built.Root, nodes);
            foreach (var node in nodes)
            {
                PatternBudget.Apply(node);
            }

            built.Evaluate(JsonElement.Parse("{}"));
            return new MessageSchema(built);
        }
        catch (Exception error) when (error is JsonException or JsonSchemaException or ArgumentException or InvalidOperationException or FormatException)
        {
            throw new FormatException($"The schema{(file is null ? "" : $" in {file}")} is not valid. {error.Message}", error);
        }
    }

    private static JsonDocument ReadJson(string text, string? file)
    {
        try
        {
            return JsonDocument.Parse(text, s_fileOptions);
        }
        catch (JsonException error)
        {
            // The parser's own message counts lines from zero, and names no file.
            throw new FormatException(
                $"{file ?? "The schema"}, line {error.LineNumber + 1}: not valid JSON at column {error.BytePositionInLine + 1}. "
                + "Look for a missing comma, quote or bracket.",
                error);
        }
    }

    // The library fetches nothing, but would only notice a reference that leads nowhere when some message reached it.
    private static void CheckReferences(JsonSchemaNode node, HashSet<JsonSchemaNode> seen)
    {
        foreach (var keyword in seen.Add(node) ? node.Keywords : [])
        {
            if (keyword is { Handler.Name: "$ref", Subschemas.Length: 0 })
            {
                throw new FormatException(
                    $"The $ref {keyword.RawValue.GetRawText()} leads to nothing inside the schema, and no other is loaded.");
            }

            // The library sees only some such circles, and evaluating one overflows the stack, which ends the process.
            if (keyword.Handler.Name == "$ref" && LeadsBackTo(node, keyword.Subschemas, new(ReferenceEqualityComparer.Instance)))
            {
                throw new FormatException($"The $ref {keyword.RawValue.GetRawText()} leads back to itself without going deeper into the data.");
            }

            Array.ForEach(keyword.Subschemas, inner => CheckReferences(inner, seen));
        }
    }

    private static bool LeadsBackTo(JsonSchemaNode start, IEnumerable<JsonSchemaNode> nodes, HashSet<JsonSchemaNode> seen) =>
        nodes.Where(seen.Add).Any(node => ReferenceEquals(node, start) || node.Keywords.Any(keyword =>
            keyword.Handler.Name is "$ref" or "allOf" or "anyOf" or "oneOf" or "not" or "if" or "then" or "else" or "dependentSchemas"
            && LeadsBackTo(start, keyword.Subschemas, seen)));

    private static Refusal Explain(EvaluationResults results)
    {
        while (OwnError(results) is null && results.Details?.Find(IsCause) is { } inner)
        {
            results = inner;
        }

        var cause = OwnError(results) ?? results.Errors?.Values.FirstOrDefault();
        var place = results.InstanceLocation.ToString();
        return new Refusal(400, "", Refusal.Plain($"The data does not fit the schema{(place.Length == 0 ? "" : $" at {place}")}. {cause}"));
    }

    private static string? OwnError(EvaluationResults results) =>
        results.Errors?.ContainsKey("") == true ? "It is not allowed"
            : results.Errors?.FirstOrDefault(error => !s_applicators.Contains(error.Key)).Value;

    // A part can fail without the whole failing for it: a condition, or one alternative of several.
    private static bool IsCause(EvaluationResults detail) =>
        !detail.IsValid && detail.EvaluationPath.ToString()[detail.Parent!.EvaluationPath.ToString().Length..].Split('/') is var step
        && (step is not [_, var keyword and ("if" or "not" or "contains" or "anyOf" or "oneOf"), ..]
            || detail.Parent.Errors?.ContainsKey(keyword) == true);
}
