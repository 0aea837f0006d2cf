using System.Buffers;
using System.Diagnostics.CodeAnalysis;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;

namespace Belfry.Client.Protocol;

/// <summary>Writes JSON to an array of the exact size, through a writer that each thread keeps.</summary>
internal static class JsonBytes
{
    public const string NeedsReflection = "JSON by reflection may need types that are trimmed. Use the overload that takes a JsonTypeInfo.";

    /// <summary>Above what any server passes on by default, so that no other client's message can end the connection.</summary>
    public const int MaxDepth = 4096;

    private const int KeptBytes = 64 * 1024;

    [ThreadStatic]
    private static (Utf8JsonWriter Writer, ArrayBufferWriter<byte> Buffer)? t_kept;

    public static JsonDocumentOptions Deep => new() { MaxDepth = MaxDepth };

    public static byte[] Write<TState>(TState state, Action<Utf8JsonWriter, TState> write)
    {
        // Taken, not borrowed: a converter may publish in its turn, or throw half way.
        var (writer, buffer) = t_kept ?? Create();
        t_kept = null;
        write(writer, state);
        writer.Flush();
        var json = buffer.WrittenSpan.ToArray();
        buffer.ResetWrittenCount();
        writer.Reset();
        t_kept = buffer.Capacity <= KeptBytes ? (writer, buffer) : null;
        return json;
    }

    public static byte[] Object(Action<Utf8JsonWriter> members) => Write(members, static (json, members) =>
    {
        json.WriteStartObject();
        members(json);
        json.WriteEndObject();
    });

    public static void WriteIfGiven(this Utf8JsonWriter json, string name, string? value)
    {
        if (value is not null)
        {
            json.WriteString(name, value);
        }
    }

    [RequiresUnreferencedCode(NeedsReflection)]
    [RequiresDynamicCode(NeedsReflection)]
    public static JsonTypeInfo<T> TypeOf<T>(JsonSerializerOptions? options)
    {
        options ??= JsonSerializerOptions.Web;
        if (!options.IsReadOnly)
        {
            options.MakeReadOnly(populateMissingResolver: true);
        }

        return (JsonTypeInfo<T>)options.GetTypeInfo(typeof(T));
    }

    /// <summary>The string that an object has under this name, if it is an object and has one.</summary>
    public static string? TextOf(this JsonElement json, string name) =>
        json.Field(name) is { ValueKind: JsonValueKind.String } text ? text.GetString() : null;

    public static double? NumberOf(this JsonElement json, string name) =>
        json.Field(name) is { ValueKind: JsonValueKind.Number } number && number.TryGetDouble(out var value) ? value : null;

    public static JsonElement Field(this JsonElement json, string name) =>
        json.ValueKind == JsonValueKind.Object && json.TryGetProperty(name, out var value) ? value : default;

    public static JsonElement Parse(ReadOnlyMemory<byte> json) => json.IsEmpty ? default : JsonElement.Parse(json.Span, Deep);

    private static (Utf8JsonWriter, ArrayBufferWriter<byte>) Create()
    {
        var buffer = new ArrayBufferWriter<byte>();
        var options = new JsonWriterOptions { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping, MaxDepth = MaxDepth };
        return (new Utf8JsonWriter(buffer, options), buffer);
    }
}
