using System.Text.Json;
using Json.Schema;

namespace Belfry.Access;

/// <summary>A JSON Schema that data must fit.</summary>
internal sealed class MessageSchema(JsonSchema schema)
{
    private static readonly EvaluationOptions s_verdict = new() { OutputFormat = OutputFormat.Flag, RequireFormatValidation = true };
    private static readonly EvaluationOptions s_details = new() { OutputFormat = OutputFormat.Hierarchical, RequireFormatValidation = true };

    public static MessageSchema? Of(ChannelRule rule) =>
        (rule.Schema is null ? rule.SchemaJson : File.ReadAllText(rule.Schema)) is { } text ? Parse(text) : null;

    /// <summary>Null if the data fits. It may take long, so it is not for an event loop.</summary>
    public Refusal? Check(byte[] data)
    {
        if (data.Length == 0)
        {
            return new Refusal(400, "", "The channel has a schema and the message has no JSON data");
        }

        using var document = JsonDocument.Parse(data, new JsonDocumentOptions { MaxDepth = 1000 });
        try
        {
            return schema.Evaluate(document.RootElement, s_verdict).IsValid ? null : Explain(schema.Evaluate(document.RootElement, s_details));
        }
        catch (Exception error) when (error is InvalidOperationException or FormatException or ArgumentException or OverflowException)
        {
            // Legal JSON that .NET cannot decode, such as a lone surrogate or a number of 400 digits.
            return new Refusal(400, "", "The data has a value that cannot be checked against the schema");
        }
    }

    private static MessageSchema Parse(string text)
    {
        try
        {
            using var document = JsonDocument.Parse(text, new JsonDocumentOptions { CommentHandling = JsonCommentHandling.Skip, AllowTrailingCommas = true });

            // A registry of its own, because two rules may name one file, and so one $id.
            var build = new BuildOptions { SchemaRegistry = new SchemaRegistry(), Dialect = Dialect.Draft202012 };
            var built = JsonSchema.Build(JsonSerializer.SerializeToElement(document), build);
            built.Evaluate(JsonElement.Parse("{}"));
            return new MessageSchema(built);
        }
        catch (Exception error) when (error is JsonException or JsonSchemaException or ArgumentException or InvalidOperationException)
        {
            throw new FormatException($"The schema is not valid. {error.Message}", error);
        }
    }

    private static Refusal Explain(EvaluationResults results)
    {
        while (results.Details?.Find(detail => !detail.IsValid && !detail.EvaluationPath.ToString().EndsWith("/if", StringComparison.Ordinal)) is { } inner
            && results.Errors?.ContainsKey("required") != true)
        {
            results = inner;
        }

        var cause = results.Errors?.GetValueOrDefault("required") ?? results.Errors?.GetValueOrDefault("")?.Replace("All values fail against the false schema", "It is not allowed")
            ?? results.Errors?.Values.FirstOrDefault();
        var place = results.InstanceLocation.ToString();
        return new Refusal(400, "", Refusal.Plain($"The data does not fit the schema{(place.Length == 0 ? "" : $" at {place}")}. {cause}"));
    }
}
