using System.Runtime.InteropServices;
using SQLitePCL;

namespace Belfry.Sqlite;

/// <summary>Has SQLite lengthen a database's file ahead of time, by two file controls that its .NET binding lacks.</summary>
internal static class Preallocation
{
    private const string Library = "e_sqlite3";
    private const int SizeHint = 5, ChunkSize = 6;

    /// <summary>Makes the file at least so long, in blocks that are really its own.</summary>
    /// <returns>SQLite's result code.</returns>
    public static int Extend(sqlite3 connection, long pages, int pageBytes)
    {
        // A host may have chosen another build of SQLite, whose connections this one must not be handed.
        if (raw.GetNativeLibraryName() != Library)
        {
            return raw.SQLITE_OK;
        }

        // Without a chunk size the hint is passed over.
        var bytes = pages * pageBytes;
        var result = FileControl(connection, 0, ChunkSize, ref pageBytes);
        return result == raw.SQLITE_OK ? FileControl(connection, 0, SizeHint, ref bytes) : result;
    }

    [DllImport(Library, EntryPoint = "sqlite3_file_control", CallingConvention = CallingConvention.Cdecl)]
    private static extern int FileControl(sqlite3 connection, nint schema, int operation, ref int value);

    [DllImport(Library, EntryPoint = "sqlite3_file_control", CallingConvention = CallingConvention.Cdecl)]
    private static extern int FileControl(sqlite3 connection, nint schema, int operation, ref long value);
}
